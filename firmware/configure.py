"""PlatformIO runs this before each build, on the official platforms and the stand-in alike."""

import hashlib
import re
import runpy
from pathlib import Path

PORTS = {"atmelavr": "avr", "atmelsam": "sam"}  # each platform's folder in firmware/src
SPARE_STACK = 100  # bytes, on the worst path


class BuildError(Exception):
    """Stops the build with its message."""


def features(header):
    """The names of the features that a model's header asks for."""
    named = re.search(r'^#define FLASHED_FEATURES "(.*)"', header, re.MULTILINE)
    if named is None:
        raise BuildError(
            "myoedge_model.h was exported by an earlier myoedge; write it again with "
            "`myoedge export MODEL --format firmware --board BOARD`"
        )
    return named[1].split()


def sources(src, port, wanted):
    """The files of an image: the application, the port, and the `wanted` features.

    A feature is NAME.cpp in features/, in the port's features/, or in both. An image that lacks it
    takes without/NAME.cpp, if other files call it.
    """
    files = [*src.glob("*.cpp"), *src.glob(f"{port}/*.cpp")]
    for name in wanted:
        parts = [*src.glob(f"features/{name}.cpp"), *src.glob(f"{port}/features/{name}.cpp")]
        if not parts:
            raise BuildError(
                f"myoedge_model.h asks for the feature '{name}', which this firmware lacks; "
                "export it again for this board"
            )
        files += parts
    files += [path for path in src.glob("without/*.cpp") if path.stem not in wanted]
    return sorted(files)


def build_id(project):
    """32 bits that name the firmware's sources, whatever the model, compiler or line ends."""
    digest = hashlib.sha256()
    files = [path for part in ("src", "lib") for path in (project / "firmware" / part).rglob("*")]
    for name, path in sorted((path.relative_to(project).as_posix(), path) for path in files):
        if path.suffix in (".h", ".c", ".cpp", ".S", ".ld"):
            digest.update(name.encode() + b"\0" + path.read_bytes().replace(b"\r\n", b"\n"))
    return int.from_bytes(digest.digest()[:4], "big")


def refuse_bootloader_trap(target, source, env):
    """Early Mega bootloaders drop into a monitor, and hang, when they receive `!!!`."""
    data = bytearray()
    for line in Path(str(target[0])).read_text().split():
        if line[7:9] == "00":  # an Intel HEX data record
            data += bytes.fromhex(line[9:-2])
    if b"!!!" in data:
        Path(str(target[0])).unlink()
        print(
            "Error: the image contains the bytes 21 21 21, which hang early Mega bootloaders. "
            "If it holds a model, train it again with another seed."
        )
        return 1
    return 0


def refuse_deep_stack(target, source, env):
    """Reports the stack's bound, and removes an image that it leaves too little room in."""
    stack = runpy.run_path(env.subst("$PROJECT_DIR/firmware/stack.py"))
    elf, tool = Path(str(target[0])), env.subst("$CC").replace("gcc", "objdump")
    try:
        if (objdump := env.WhereIs(tool)) is None:
            raise stack["UnboundedError"](f"{tool}, which comes with the compiler, is not on PATH")
        bound = stack["bound"](elf, objdump)
    except stack["UnboundedError"] as error:
        print(f"Error: the stack has no known bound: {error}")
    else:
        print(f"Stack: at most {bound.size} bytes, {bound.spare} spare ({bound.path})")
        if bound.spare >= SPARE_STACK:
            return 0
        print(
            f"Error: the stack will not fit: on its worst path it leaves {bound.spare} bytes of "
            f"RAM, and must leave {SPARE_STACK}"
        )
    elf.unlink()
    return 1


def resolve_port(env):
    """The official atmelsam gives bossac only a port's base name, to be found in /dev."""
    port = env.subst("$UPLOAD_PORT")
    if Path(port).is_symlink():
        env.Replace(UPLOAD_PORT=str(Path(port).resolve()))


def configure(env):
    project = Path(env.subst("$PROJECT_DIR"))
    env.Append(CPPDEFINES=[("MYO_BUILD", f"0x{build_id(project):08x}UL")])
    model = project / "firmware" / "include" / "myoedge_model.h"
    wanted = features(model.read_text("utf-8")) if model.is_file() else []
    src = project / "firmware" / "src"
    port = PORTS[env["PIOPLATFORM"]]
    chosen = sources(src, port, wanted)
    env.Append(CPPPATH=[str(src / port)])
    env.Replace(SRC_FILTER=[f"+<{path.relative_to(src).as_posix()}>" for path in chosen])
    if "recalibration" in wanted and env.BoardConfig().get("upload.maximum_size") < 2**15:
        smaller = ["-mcall-prologues", "-mrelax"]
        env.Append(CCFLAGS=smaller, LINKFLAGS=smaller)
    if port == "avr":  # which optimises across files, so sharing kernels costs no time
        env.Append(CPPDEFINES=[("MYO_LINKAGE", "inline")])
    if port == "sam":  # our own start-up code, and no C++ library
        env.Append(LINKFLAGS=["-nostdlib"], LIBS=["c", "gcc"])
        resolve_port(env)
    # stack.py follows no table of jumps, and finds pointers to functions by their relocations.
    env.Append(CCFLAGS=["-fno-jump-tables"], LINKFLAGS=["-fno-jump-tables", "-Wl,--emit-relocs"])
    check = env.VerboseAction(refuse_deep_stack, "Checking the stack of $TARGET")
    env.AddPostAction("$BUILD_DIR/firmware.elf", check)
    if env["BOARD"] == "megaatmega2560":
        # Offsets from the X register are emulated, which costs 0.25% of the CPU at 8 x 1 kHz.
        env.Append(CCFLAGS=["-mstrict-X"], LINKFLAGS=["-mstrict-X"])
        check = env.VerboseAction(refuse_bootloader_trap, "Checking $TARGET")
        env.AddPostAction("$BUILD_DIR/firmware.hex", check)


if "Import" in globals():  # under SCons; the host loads this file only for its functions
    Import("env")  # noqa: F821
    try:
        configure(env)  # noqa: F821
    except BuildError as error:
        print(f"Error: {error}")
        env.Exit(1)  # noqa: F821
