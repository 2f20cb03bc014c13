#!/bin/sh
# cppcheck, once for each chip. Left to guess at macros, it checks builds that cannot exist.
set -eu
cd "$(dirname "$0")/.."

check() {
    cppcheck --quiet --error-exitcode=1 --enable=warning,performance,portability --inline-suppr \
        --suppress=normalCheckLevelMaxBranches --language=c++ "$@"
}

firmware() {
    port=firmware/src/$1
    shift
    check --std=c++11 -I firmware/src -I "$port" -I firmware/lib/myoedge/src -DF_CPU=16000000L \
        -DFLASHED_OUTPUTS=2 -DFLASHED_PWM_PERIOD=800 \
        '-DFLASHED_WIRING(EACH)=EACH(0,Plain{}) EACH(1,Motor{})' '-DFLASHED_SERVOS(EACH)=EACH(Pin{})' \
        '-DFLASHED_SWITCHES(EACH)=EACH(0,Pin{})' '-DFLASHED_LIGHT(EACH)=EACH(Pin{})' \
        firmware/src/*.cpp firmware/src/features firmware/src/without "$port" \
        firmware/lib/myoedge/src/*.h "$@"
}

avr() {
    firmware avr -D__AVR__ -DPROGMEM= '-DISR(vector,...)=void vector()' "$@"
}

avr -D__AVR_ATmega2560__ -DTCCR5A=TCCR5A
avr -D__AVR_ATmega328P__
firmware sam -D__SAM3X8E__
check --std=c++17 host/myoedge/sim/avr
