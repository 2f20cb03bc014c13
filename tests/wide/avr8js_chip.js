// An AVR made of avr8js's CPU, timers, ports, USART, ADC and EEPROM. Usage: node avr8js_chip.js MCU FLASH.bin
//
// Each line of stdin is a JSON request, and gets one line of JSON back: the bytes `sent`, and as
// `events` the cycle of each conversion with its pin, and of each edge with its port, bit and level.
//   cycles    how long to run
//   received  bytes for the USART
//   scans     if given, the counts to convert from now on: a row for each scan, a column for each pin
const { readFileSync } = require("node:fs");
const { createInterface } = require("node:readline");
const avr = require("avr8js");

const CLOCK_HZ = 16e6;
const MEGA = process.argv[2] === "atmega2560";
const [FLASH_BYTES, EEPROM_BYTES, RAMEND] = MEGA ? [256 * 1024, 4096, 0x21ff] : [32 * 1024, 1024, 0x8ff];
const MID_SUPPLY = 512;
const [ADSC, ADATE, ADIF] = [0x40, 0x20, 0x10];
const [ADTS_MASK, ADTS_TIMER1_COMPARE_B] = [7, 5];
const [RXC, UDRE] = [0x80, 0x20];

const flash = new Uint8Array(FLASH_BYTES).fill(0xff);
flash.set(readFileSync(process.argv[3]));
const cpu = new avr.CPU(new Uint16Array(flash.buffer), RAMEND + 1 - 0x100);

let events = [];
for (const letter of MEGA ? "ABCDEFGHJKL" : "BCD") {
  const config = { ...avr[`port${letter}Config`], externalInterrupts: [], pinChange: undefined };
  const port = new avr.AVRIOPort(cpu, config);
  const high = Array(8).fill(false);
  port.addListener(() => {
    for (let bit = 0; bit < 8; ++bit) {
      if ((port.pinState(bit) === avr.PinState.High) === high[bit]) continue;
      high[bit] = !high[bit];
      events.push([cpu.cycles, letter, bit, Number(high[bit])]);
    }
  });
}

// avr8js describes the ATmega328P. These registers are at the same addresses on the ATmega2560, and
// only the vectors, here as word addresses, differ. Its Timer 3 is like Timer 1.
const on = (config, mega) => (MEGA ? { ...config, ...mega } : config);
new avr.AVRTimer(cpu, on(avr.timer2Config, { compAInterrupt: 0x1a, compBInterrupt: 0x1c, ovfInterrupt: 0x1e }));
const timer1 = on(avr.timer1Config, { compAInterrupt: 0x22, compBInterrupt: 0x24, ovfInterrupt: 0x28 });
new avr.AVRTimer(cpu, timer1);
const timer3 = { TCCRA: 0x90, TCCRB: 0x91, TCCRC: 0x92, TCNT: 0x94, ICR: 0x96, OCRA: 0x98, OCRB: 0x9a };
Object.assign(timer3, { TIMSK: 0x71, TIFR: 0x38, compAInterrupt: 0x40, compBInterrupt: 0x42, ovfInterrupt: 0x46 });
Object.assign(timer3, { compPortA: avr.portEConfig.PORT, compPinA: 3, compPortB: avr.portEConfig.PORT, compPinB: 4 });
new avr.AVRTimer(cpu, MEGA ? { ...avr.timer1Config, ...timer3 } : avr.timer0Config);
const usartVectors = { rxCompleteInterrupt: 0x32, dataRegisterEmptyInterrupt: 0x34, txCompleteInterrupt: 0x36 };
const usart = new avr.AVRUSART(cpu, on(avr.usart0Config, usartVectors), CLOCK_HZ);
const adc = new avr.AVRADC(cpu, on(avr.adcConfig, { adcInterrupt: 0x3a }));
const eeprom = new avr.EEPROMMemoryBackend(EEPROM_BYTES);
new avr.AVREEPROM(cpu, eeprom, on(avr.eepromConfig, { eepromReadyInterrupt: 0x3c }));
const { ADCSRA, ADCSRB } = avr.adcConfig;
const { UCSRA } = avr.usart0Config;

// Five things that the datasheet says and avr8js leaves out.

// 1. With ADATE set, a rising edge of the chosen flag starts a conversion, unless one is under way.
//    It takes 13.5 ADC clocks, not 13.
const writeAdcsra = cpu.writeHooks[ADCSRA];
const setInterruptFlag = cpu.setInterruptFlag.bind(cpu);
cpu.setInterruptFlag = (interrupt) => {
  const rises = interrupt.address === timer1.compBInterrupt && !(cpu.data[timer1.TIFR] & timer1.OCFB);
  setInterruptFlag(interrupt);
  const control = cpu.data[ADCSRA];
  const chosen = (cpu.data[ADCSRB] & ADTS_MASK) === ADTS_TIMER1_COMPARE_B;
  if (rises && chosen && control & ADATE && !(control & ADSC)) {
    adc.conversionCycles = 13.5;
    writeAdcsra(control | ADSC, control);
  }
};

// 2. Writing 1 to ADIF clears it. Writing 0 to ADIF or ADSC changes nothing.
cpu.writeHooks[ADCSRA] = (value, before) => {
  if (value & ADIF) cpu.clearInterrupt(adc.ADC);
  writeAdcsra((value & ~ADIF) | (cpu.data[ADCSRA] & (ADIF | ADSC)), before);
  return true;
};

// 3. UDRE is read-only.
const writeUcsra = cpu.writeHooks[UCSRA];
cpu.writeHooks[UCSRA] = (value, before) => {
  writeUcsra(value, before);
  cpu.data[UCSRA] |= before & UDRE;
  return true;
};

// 4. Entering an interrupt takes 4 cycles, or 5 on the ATmega2560, of which avr8js counts 2.
function step() {
  avr.avrInstruction(cpu);
  const before = cpu.cycles;
  cpu.tick();
  if (cpu.cycles !== before) cpu.cycles += MEGA ? 3 : 2;
}

// 5. The receiver keeps a second byte behind the one in UDR, and a write to UCSRB loses neither.
const writeUcsrb = cpu.writeHooks[avr.usart0Config.UCSRB];
cpu.writeHooks[avr.usart0Config.UCSRB] = (value, before) => {
  const unread = cpu.data[UCSRA] & RXC;
  writeUcsrb(value, before);
  if (unread) cpu.setInterruptFlag(usart.RXC);
  return true;
};
const behind = [];
const readUdr = cpu.readHooks[avr.usart0Config.UDR];
cpu.readHooks[avr.usart0Config.UDR] = (address) => {
  const byte = readUdr(address);
  if (behind.length) {
    usart.rxByte = behind.shift();
    cpu.setInterruptFlag(usart.RXC);
  }
  return byte;
};
const deliver = usart.writeByte.bind(usart);
usart.writeByte = (byte, arrived) => {
  if (!arrived || !(cpu.data[UCSRA] & RXC)) return deliver(byte, arrived);
  if (!behind.length) behind.push(byte);
};

// Each pin gives its column of `scans`, a row a conversion, from the top whenever sampling starts.
let scans = [];
let conversions = [];
const writeControl = cpu.writeHooks[ADCSRA];
cpu.writeHooks[ADCSRA] = (value, before) => {
  if (!(value & ADATE)) conversions.fill(0);
  return writeControl(value, before);
};
const convert = adc.onADCRead;
adc.onADCRead = (input) => {
  let count = MID_SUPPLY;
  if (scans.length && cpu.data[ADCSRA] & ADATE) {
    events.push([cpu.cycles, input.channel]);
    count = scans[conversions[input.channel]++ % scans.length][input.channel];
  }
  adc.channelValues[input.channel] = ((count + 0.5) / 1024) * adc.avcc;
  convert(input);
};

const waiting = [];
let sent = [];
usart.onByteTransmit = (byte) => sent.push(byte);

let end = 0;
createInterface({ input: process.stdin }).on("line", (line) => {
  const request = JSON.parse(line);
  if (request.scans) {
    scans = request.scans;
    conversions = scans[0].map(() => 0);
  }
  waiting.push(...request.received);
  end += request.cycles;
  while (cpu.cycles < end) {
    if (waiting.length && usart.writeByte(waiting[0])) waiting.shift();
    step();
  }
  console.log(JSON.stringify({ sent, events }));
  [sent, events] = [[], []];
});
