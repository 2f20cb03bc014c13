"""A server on loopback that holds the real recordings under their authors' paths."""

import csv
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import pytest

INTENSITY = "/LibEMG/ContractionIntensity/18139b3a7705f2ac523b6a7435830ab470435292/"
CIIL = "/LibEMG/CIILData/b7230dd253b3cd2c2603f5fdeb0c3711551ba19f/"
MYO = "/aljazfrancic/myo-readings-dataset/2630b1dd8b83b2fa386f06d536f64254ad541ac5/"
CURLS = "/j-tom03/IMU-EMG-RPE-Estimation/"
PATHS = {
    INTENSITY + r"(S\d/S\d_Ramp_.*)": r"gestures/\1",
    INTENSITY + r"(S\d/S\d_\d+P_.*)": r"efforts/\1",
    CIIL + r"ElectrodeShift/subject(\d)/(.*)": r"shift/P\1/\2",
    MYO + r"_readings_right_hand/(\d+)-(\d)/(.*)": r"continuous/\1/\2/\3",
    CURLS + "e6c76f04162b0fb13150be9b7cf96f7fa196311f/Data/Raw Data/(.*)": r"curls/\1",
}
MARKS = (
    CURLS + "b02b9bf292000a0e3ba690140090c44cf418e245/Code/Preprocessing/rep_indexes_corrected.txt"
)


def marks(data):
    """The authors' file of marks, in their format. The folder holds them only as a study."""
    with (data / "curls/study.csv").open() as file:
        rows = list(csv.DictReader(file))
    lines = ["T417_10_1, [546, 1998],[ 1509], 1, 1"]  # They have other sets, less evenly spaced.
    for name in {row["trial"] for row in rows}:
        times = {
            float(row[end]) for row in rows if row["trial"] == name for end in ("start", "end")
        }
        at = [round(time * 370.3704) for time in sorted(times)]
        lines.append(f"{name}, {at[::2]}, {at[1::2]}, {len(at) // 2}, {len(at) // 2} ")
    return "\n".join(lines).encode()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        path, server = unquote(self.path), self.server
        server.asked.append(path)
        body = marks(server.data) if path == MARKS else None
        for theirs, ours in PATHS.items():
            if (match := re.fullmatch(theirs, path)) and ".." not in path:
                file = server.data / match.expand(ours)
                body = file.read_bytes() if file.is_file() else None
        fault = server.faults.get(path.rpartition("/")[2])
        if body is None or fault == "gone":
            return self.send_error(404)
        if fault == "changed":
            body = body.replace(b"1", b"2")
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(data):
    """Within this, `myoedge.datasets` fetches from here, in any process that is started.

    It lists what it was `asked` for. `faults` takes "gone", "changed" or "cut" by file name.
    """
    with HTTPServer(("127.0.0.1", 0), Handler) as server, pytest.MonkeyPatch.context() as patch:
        server.data, server.asked, server.faults = data, [], {}
        patch.setenv("MYOEDGE_DATA_URL", f"http://127.0.0.1:{server.server_port}")
        patch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
