from myoedge.cli._shared import Json, emit


def command(as_json: Json = False) -> None:
    """List the USB serial ports, and the boards that their ids name. Opens none of them.

    \b
    myoedge ports
    """
    from dataclasses import asdict

    from myoedge.link.ports import find_ports

    found = find_ports()
    lines = [f"{each.port}  {each.usb_id}  {each.description}" for each in found]
    nothing = "No USB serial port was found. Emulated boards: sim://mega, sim://uno, sim://due"
    emit(as_json, {"ports": [asdict(each) for each in found]}, "\n".join(lines) or nothing)
