// A Pico with an I2S microphone, around rp2040js. It prints what it sees as microseconds, a kind and a text, and
// writes the flash back when the time is up.
//
//   node pico.js BOOT_ROM FLASH AUDIO battery|usb SECONDS
import { readFileSync, writeFileSync } from "node:fs";
import { ConsoleLogger, GPIOPinState, LogLevel, Simulator, USBCDC } from "rp2040js";

const [bootRomPath, flashPath, audioPath, power, seconds] = process.argv.slice(2);
const PIN = { clock: 18, wordSelect: 19, data: 20, microphonePower: 21, vbus: 24 };
const CLASS_PINS = 16;
const FLASH_START = 0x10000000;
const CACHE_CONTROL = 0x14000000;
const SERIAL_BUFFER_CONTROLS = 0x88;
const SET_CONTROL_LINE_STATE = 0x22;
const ERASE_NANOS = 45e6;

const { rp2040: chip, clock } = new Simulator();
const [pio] = chip.pio;
const [machine] = pio.machines;
const pioDivider = () => machine.clockDivInt + machine.clockDivFrac / 256;
const isHigh = (/** @type {number} */ pin) => chip.gpio[pin].value === GPIOPinState.High;

/** @param {string} kind @param {string | number} text */
function trace(kind, text) {
  console.log(`${Math.round(clock.micros)}\t${kind}\t${text}`);
}

function readBootRom() {
  const bytes = readFileSync(bootRomPath);
  const words = bootRomPath.endsWith(".ts")
    ? Uint32Array.from(bytes.toString().match(/0x[0-9a-f]{8}/g) ?? [], Number)
    : new Uint32Array(Uint8Array.from(bytes).buffer, 0, bytes.length >> 2);
  if (words.length !== 4096) throw new Error(`${bootRomPath} does not hold the RP2040's 16 kB of boot ROM`);
  return words;
}

/** The emulator has no flash chip, so the ROM's routines that talk to one are done here. By address. */
function flashRoutines() {
  const { flash, core } = chip;
  const nothing = () => {};
  /** @type {Record<string, () => void>} */
  const byCode = {
    IF: nothing,
    EX: nothing,
    FC: nothing,
    CX: nothing,
    RE() {
      const [offset, count] = core.registers;
      flash.fill(0xff, offset, offset + count);
      pass((ERASE_NANOS * chip.clkSys) / 1e9);
    },
    RP() {
      const [offset, source, count] = core.registers;
      for (let at = 0; at < count; at++) flash[offset + at] &= chip.readUint8(source + at);
    },
  };
  /** @type {Map<number, () => void>} */
  const routines = new Map();
  for (let entry = chip.readUint16(0x14); chip.readUint16(entry) !== 0; entry += 4) {
    const routine = byCode[String.fromCharCode(chip.readUint8(entry), chip.readUint8(entry + 1))];
    if (routine) routines.set(chip.readUint16(entry + 2) & ~1, routine);
  }
  return routines;
}

/** It changes its data as the clock falls. A word begins one clock after word select changes, and left is low. */
function connectMicrophone() {
  const audio = new Int16Array(Uint8Array.from(readFileSync(audioPath)).buffer);
  let [isRight, bit, sample, rate] = [false, -1, 0, 0];
  chip.gpio[PIN.clock].addListener((now, before) => {
    if (now !== GPIOPinState.Low || before !== GPIOPinState.High) return;
    bit++;
    if (isHigh(PIN.wordSelect) !== isRight) {
      [isRight, bit] = [!isRight, -1];
      if (!isRight) sample++;
      const present = chip.clkSys / pioDivider() / 128;
      if (present !== rate) trace("microphone", `${present} Hz`);
      rate = present;
    }
    // The firmware adds 24 dB.
    const word = (audio[sample] ?? 0) << 12;
    const speaks = isHigh(PIN.microphonePower) && !isRight && bit >= 0;
    chip.gpio[PIN.data].setInputValue(speaks && ((word >> (31 - bit)) & 1) === 1);
  });
}

/** On a battery, it is a hot board: its diode leaks enough for the pull-up to make VBUS read high. */
function connectPower() {
  const vbus = chip.gpio[PIN.vbus];
  vbus.setInputValue(power === "usb");
  if (power !== "usb") {
    vbus.addListener(() => vbus.setInputValue(vbus.pullupEnabled));
    return;
  }
  connectComputer();
}

/** It opens the serial port, and only reads. */
function connectComputer() {
  const usb = chip.usbCtrl;
  const port = new USBCDC(usb);
  // The emulator hands a receiving buffer back at once, which the driver would take for a packet.
  const update = usb.DPRAMUpdated.bind(usb);
  usb.DPRAMUpdated = (offset, value) => {
    if (offset < SERIAL_BUFFER_CONTROLS || offset % 8 === 0) update(offset, value);
  };
  // It also addresses DTR to the device, where the standard has the interface.
  const send = usb.sendSetupPacket.bind(usb);
  usb.sendSetupPacket = (packet) => {
    if (packet[1] === SET_CONTROL_LINE_STATE) packet[0] |= 1;
    send(packet);
  };
  let text = "";
  port.onSerialData = (bytes) => {
    const lines = (text + Buffer.from(bytes).toString()).split("\r\n");
    text = lines.pop() ?? "";
    for (const line of lines) trace("line", line);
  };
}

let pioCycles = 0;

/** Lets cycles of the system clock go by. The emulator ignores the PIO's divider, so the PIO is stepped here. */
function pass(/** @type {number} */ cycles) {
  const divider = pioDivider();
  for (let left = cycles; left > 0; left -= divider) {
    const step = Math.min(left, divider);
    clock.tick((step * 1e9) / chip.clkSys);
    pioCycles = machine.enabled ? pioCycles + step : 0;
    if (pioCycles >= divider) {
      pioCycles -= divider;
      machine.step();
      pio.checkChangedPins();
    }
  }
}

chip.logger = new ConsoleLogger(LogLevel.Error, true);
// The emulator has no cache controller, and the flash driver waits until that is idle.
chip.peripherals[CACHE_CONTROL >>> 12] = { readUint32: () => 0, writeUint32() {}, writeUint32Atomic() {} };
chip.loadBootrom(readBootRom());
const image = readFileSync(flashPath);
chip.flash.set(image);
chip.core.PC = FLASH_START;
pio.run = () => {};
chip.addClockListener((hertz) => trace("clock", hertz));
for (let pin = 0; pin < CLASS_PINS; pin++) {
  chip.gpio[pin].addListener((now, before) => {
    if ([now, before].includes(GPIOPinState.High)) trace(`pin ${pin}`, isHigh(pin) ? "high" : "low");
  });
}
connectMicrophone();
connectPower();

const { core } = chip;
const routines = flashRoutines();
for (const end = Number(seconds) * 1e9; clock.nanos < end; ) {
  const routine = core.PC < FLASH_START && routines.get(core.PC);
  if (routine) {
    routine();
    core.PC = core.LR & ~1;
  }
  pass(core.waiting ? 256 : core.executeInstruction());
}
writeFileSync(flashPath, chip.flash.subarray(0, image.length));
