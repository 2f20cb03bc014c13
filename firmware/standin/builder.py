"""Stands in for PlatformIO's atmelavr and atmelsam platforms, with the tools on PATH.

The flags are those that the official platforms use for a project with no framework.
"""

import re
import subprocess

from SCons.Script import COMMAND_LINE_TARGETS, AlwaysBuild, Default, DefaultEnvironment

env = DefaultEnvironment()
avr = env["PIOPLATFORM"] == "atmelavr"
prefix = "avr-" if avr else "arm-none-eabi-"
machine = ["-mmcu=$BOARD_MCU", "-flto"] if avr else ["-mthumb", "-mcpu=cortex-m3"]


def need(program, packages):
    if not env.WhereIs(program):
        print(f"Error: {program} is not on PATH. Install it with: sudo apt install {packages}")
        env.Exit(1)


def build(image):
    need(f"{prefix}g++", "gcc-avr avr-libc" if avr else "gcc-arm-none-eabi libnewlib-arm-none-eabi")
    env.Replace(
        AR=f"{prefix}gcc-ar",
        AS=f"{prefix}as",
        CC=f"{prefix}gcc",
        CXX=f"{prefix}g++",
        RANLIB=f"{prefix}gcc-ranlib",
        SIZETOOL=f"{prefix}size",
    )
    env.Append(
        ASPPFLAGS=[*machine, "-x", "assembler-with-cpp"],
        CCFLAGS=[*machine, "-Os", "-Wall", "-ffunction-sections", "-fdata-sections"],
        CXXFLAGS=["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"],
        CPPDEFINES=[("F_CPU", "$BOARD_F_CPU")],
        LINKFLAGS=[*machine, "-Os", "-Wl,--gc-sections"],
        LIBS=["m"],
    )
    env.Append(CXXFLAGS=["-fpermissive" if avr else "-fno-rtti"])
    form = "ihex -R .eeprom" if avr else "binary"
    convert = env.VerboseAction(f"{prefix}objcopy -O {form} $SOURCE $TARGET", "Building $TARGET")
    return env.Command(image, env.BuildProgram(), convert)


def avrdude(port, image):
    command = ["avrdude", "-p", env["BOARD_MCU"], "-c", env["UPLOAD_PROTOCOL"], "-P", port]
    return [*command, "-b", str(env["UPLOAD_SPEED"]), "-D", "-U", f"flash:w:{image}:i"]


def bossac(port, image):
    """Version 1.9 changed how the choice between the UART and native USB is spelled."""
    usage = subprocess.run(["bossac", "--help"], capture_output=True, text=True).stdout
    uart = ["-U", "false"] if re.search("--force[_-]usb[_-]port", usage) else ["--usb-port=0"]
    steps = ["--erase", "--write", "--verify", "--boot", "--reset"]
    return ["bossac", f"--port={port.removeprefix('/dev/')}", *uart, *steps, image]


def upload(target, source, env):
    need(*(("avrdude", "avrdude") if avr else ("bossac", "bossa-cli")))
    env.AutodetectUploadPort()
    port = env.subst("$UPLOAD_PORT")
    if not avr:
        env.TouchSerialPort(port, 1200)  # erases the Due and starts its ROM monitor
    command = (avrdude if avr else bossac)(port, str(source[0]))
    return subprocess.run([*command, *env.Split(env.subst("$UPLOADERFLAGS"))]).returncode


env.Replace(PROGNAME="firmware", PROGSUFFIX=".elf")
image = "$BUILD_DIR/firmware." + ("hex" if avr else "bin")
if "nobuild" not in COMMAND_LINE_TARGETS:
    image = build(image)
AlwaysBuild(env.Alias("nobuild", image))
env.AddPlatformTarget("upload", image, env.VerboseAction(upload, "Uploading $SOURCE"), "Upload")
Default(env.Alias("buildprog", image))
