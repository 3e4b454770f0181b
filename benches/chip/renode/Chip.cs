// The parts of the nRF52840 that Renode lacks, or models too loosely, as far as the firmware uses them.
// Each writes what it sees to trace.tsv: microseconds, a kind and a text.
namespace Antmicro.Renode.Peripherals.Xiao
{
    using System;
    using System.Collections.Generic;
    using System.IO;
    using System.Linq;
    using Antmicro.Renode.Core;
    using Antmicro.Renode.Peripherals.Bus;
    using Antmicro.Renode.Time;

    // Nordic's peripherals share one layout: tasks, events from 0x100, and an interrupt bit for each event.
    public abstract class NordicPeripheral : IDoubleWordPeripheral, IKnownSize
    {
        const long FirstEvent = 0x100, InterruptSet = 0x304, InterruptClear = 0x308;

        protected readonly IMachine machine;
        protected readonly Dictionary<long, uint> registers = new Dictionary<long, uint>();
        uint interrupts, resets;

        protected NordicPeripheral(IMachine machine) { this.machine = machine; }

        public GPIO IRQ { get; } = new GPIO();
        public long Size => 0x1000;

        public virtual void Reset()
        {
            registers.Clear();
            interrupts = 0;
            resets++;
            IRQ.Unset();
        }

        public uint ReadDoubleWord(long offset) { lock(registers) return Read(offset); }

        public void WriteDoubleWord(long offset, uint value)
        {
            lock(registers)
            {
                if(offset == InterruptSet) interrupts |= value;
                else if(offset == InterruptClear) interrupts &= ~value;
                else Write(offset, value);
                UpdateInterrupt();
            }
        }

        public void Trace(string kind, string text) =>
            File.AppendAllText(Folder("trace.tsv"), $"{machine.ElapsedVirtualTime.TimeElapsed.TotalMicroseconds:F0}\t{kind}\t{text}\n");

        protected static string Folder(string name) => Path.Combine(Environment.GetEnvironmentVariable("XIAO_FOLDER"), name);
        protected virtual uint Read(long offset) => registers.GetValueOrDefault(offset);
        protected virtual void Write(long offset, uint value) => registers[offset] = value;
        protected void ClearBits(long offset, uint bits) => registers[offset] = registers.GetValueOrDefault(offset) & ~bits;

        protected void Raise(long offset)
        {
            registers[offset] = 1;
            UpdateInterrupt();
        }

        // A reset cancels it.
        protected void After(ulong microseconds, Action action)
        {
            var before = resets;
            machine.ScheduleAction(TimeInterval.FromMicroseconds(microseconds), _ => { lock(registers) if(resets == before) action(); });
        }

        void UpdateInterrupt()
        {
            var pending = false;
            for(var bit = 0; bit < 32 && !pending; bit++)
                pending = (interrupts >> bit & 1) != 0 && registers.GetValueOrDefault(FirstEvent + 4 * bit) != 0;
            IRQ.Set(pending);
        }
    }

    // Both GPIO ports. Port 1's pins are numbered from 32.
    public class Pins : NordicPeripheral
    {
        const long Port0 = 0x500, Port1 = 0x800, OutSet = 0x8, OutClear = 0xC, Settings = 0x200;
        const int DividerPin = 14;
        ulong levels;

        public Pins(IMachine machine) : base(machine) { }
        public bool IsHigh(int pin) => (levels >> pin & 1) != 0;
        public override void Reset() { base.Reset(); levels = 0; }

        protected override void Write(long offset, uint value)
        {
            var before = levels;
            if(offset == Port0 + OutSet) levels |= value;
            else if(offset == Port1 + OutSet) levels |= (ulong)value << 32;
            else if(offset == Port0 + OutClear) levels &= ~(ulong)value;
            else if(offset == Port1 + OutClear) levels &= ~((ulong)value << 32);
            else base.Write(offset, value);
            if(offset == Port0 + Settings + 4 * DividerPin)
                Trace("battery divider", (value & 1) == 0 ? "open" : IsHigh(DividerPin) ? "high" : "grounded");
            for(var pin = 0; pin < 48; pin++)
                if(((before ^ levels) >> pin & 1) != 0) Trace($"pin {pin}", IsHigh(pin) ? "high" : "low");
        }
    }

    // POWER and CLOCK, which share their addresses.
    public class Power : NordicPeripheral
    {
        const long StartCrystal = 0x0, StopCrystal = 0x4, StartSlowClock = 0x8;
        const long CrystalStarted = 0x100, SlowClockStarted = 0x104, UsbDetected = 0x11C, UsbRemoved = 0x120, UsbReady = 0x124;
        const long ResetReason = 0x400, CrystalStatus = 0x40C, UsbStatus = 0x438, SlowClockSource = 0x518, Converter = 0x578;
        const uint ByPin = 1, ByWatchdog = 2, FromCrystal = 0x10001, UsbPowered = 3;
        // The button was pressed to flash the board.
        uint reasons = ByPin;
        bool buttonPressed;

        public Power(IMachine machine) : base(machine) { }
        public bool HasUsb { get; private set; }
        public bool CrystalRuns => Read(CrystalStatus) == FromCrystal;

        // Call it before `machine Reset`. Any other reset is the watchdog's.
        public void PressButton() => buttonPressed = true;

        public void SetUsb(bool plugged)
        {
            HasUsb = plugged;
            Raise(plugged ? UsbDetected : UsbRemoved);
            if(plugged) Raise(UsbReady);
        }

        public override void Reset()
        {
            base.Reset();
            reasons |= buttonPressed ? ByPin : ByWatchdog;
            Trace("reset", buttonPressed ? "button" : "watchdog");
            Trace("bootloader", (reasons & ByPin) != 0 ? "waits for a second press" : "starts at once");
            buttonPressed = false;
            // The bootloader runs first, with its data low in RAM and its stack at the top.
            machine.SystemBus.WriteBytes(Enumerable.Repeat((byte)0xA5, 0x20000).ToArray(), 0x20000000);
            machine.SystemBus.WriteBytes(Enumerable.Repeat((byte)0xA5, 0x8000).ToArray(), 0x20038000);
        }

        protected override uint Read(long offset) =>
            offset == ResetReason ? reasons : offset == UsbStatus ? (HasUsb ? UsbPowered : 0) : base.Read(offset);

        protected override void Write(long offset, uint value)
        {
            switch(offset)
            {
            case StartCrystal: registers[CrystalStatus] = FromCrystal; Raise(CrystalStarted); Trace("crystal", "on"); break;
            case StopCrystal: registers[CrystalStatus] = 0; Trace("crystal", "off"); break;
            case StartSlowClock: Raise(SlowClockStarted); Trace("slow clock", Read(SlowClockSource) == 1 ? "crystal" : "other"); break;
            case ResetReason: reasons &= ~value; break;
            case Converter: Trace("converter", value == 1 ? "on" : "off"); break;
            default: base.Write(offset, value); break;
            }
        }
    }

    // Channel 0 of the PPI. Renode's own passes an event on so late that the processor can see it first.
    public class Ppi : NordicPeripheral
    {
        const long EnableSet = 0x504, EnableClear = 0x508, Event0 = 0x510, Task0 = 0x514;

        public Ppi(IMachine machine) : base(machine) { }

        public void Pass(uint eventAddress)
        {
            if((Read(EnableSet) & 1) != 0 && Read(Event0) == eventAddress) machine.SystemBus.WriteDoubleWord(Read(Task0), 1);
        }

        protected override void Write(long offset, uint value)
        {
            if(offset == EnableClear) ClearBits(EnableSet, value);
            else base.Write(offset, value);
        }
    }

    // Plays audio.raw from its beginning at every start, and then zeros.
    public class Pdm : NordicPeripheral
    {
        const long Start = 0x0, Stop = 0x4, Started = 0x100, Stopped = 0x104, End = 0x108;
        const long ClockControl = 0x504, LeftGain = 0x518, Ratio = 0x520, Pointer = 0x560, Count = 0x564;
        const uint EndAddress = 0x4001D108, At1280kHz = 0x0A000000, DefaultGain = 0x28;
        const int PowerPin = 42;
        readonly Power power;
        readonly Pins pins;
        readonly Ppi ppi;
        readonly byte[] audio = File.ReadAllBytes(Folder("audio.raw"));
        // Stands for one capture, so that a stop cancels its buffer.
        object capture;

        public Pdm(IMachine machine, Power power, Pins pins, Ppi ppi) : base(machine)
        {
            this.power = power;
            this.pins = pins;
            this.ppi = ppi;
        }

        public override void Reset() { base.Reset(); capture = null; }

        uint Rate => (Read(ClockControl) == At1280kHz ? 1280000u : 1032000u) / (Read(Ratio) == 1 ? 80u : 64u);

        protected override void Write(long offset, uint value)
        {
            base.Write(offset, value);
            if(offset == Start)
            {
                Trace("capture", $"{Rate} Hz, {((int)Read(LeftGain) - DefaultGain) / 2} dB");
                Fill(capture = new object(), 0);
            }
            else if(offset == Stop && capture != null)
            {
                capture = null;
                Raise(Stopped);
            }
        }

        // The pointer is latched as a buffer starts.
        void Fill(object own, int played)
        {
            var address = Read(Pointer);
            var buffer = new byte[2 * Read(Count)];
            Raise(Started);
            After(Read(Count) * 1000000ul / Rate, () =>
            {
                if(capture != own) return;
                if(played < audio.Length && pins.IsHigh(PowerPin) && power.CrystalRuns)
                    Array.Copy(audio, played, buffer, 0, Math.Min(buffer.Length, audio.Length - played));
                machine.SystemBus.WriteBytes(buffer, address);
                ppi.Pass(EndAddress);
                Raise(End);
                Fill(own, played + buffer.Length);
            });
        }
    }

    // The flash itself is plain memory. This erases it, and stops the processor meanwhile as the chip does.
    public class Nvmc : NordicPeripheral
    {
        const long Ready = 0x400, Mode = 0x504, ErasePage = 0x508;
        const uint Writing = 1;
        const ulong EraseMicroseconds = 85000;
        int writesToHang, readyPolls;
        bool busy;

        public Nvmc(IMachine machine) : base(machine) { }
        public override void Reset() { base.Reset(); busy = false; }

        // The processor stops for good after the first word of this write, counted from now and from 1.
        public void HangInWrite(int number) => writesToHang = number + 1;

        protected override uint Read(long offset)
        {
            if(offset != Ready) return base.Read(offset);
            // The driver polls once before the first word, and once after each.
            if(writesToHang == 1 && base.Read(Mode) == Writing && ++readyPolls == 2)
            {
                writesToHang = 0;
                Trace("hang", "");
                SetBusy(true);
            }
            return busy ? 0u : 1u;
        }

        protected override void Write(long offset, uint value)
        {
            base.Write(offset, value);
            if(offset == Mode && value == Writing && writesToHang > 1) writesToHang--;
            if(offset != ErasePage) return;
            Trace("erase", $"{value:x}");
            machine.SystemBus.WriteBytes(Enumerable.Repeat((byte)0xFF, 4096).ToArray(), value);
            SetBusy(true);
            After(EraseMicroseconds, () => SetBusy(false));
        }

        void SetBusy(bool value) => machine.SystemBus.GetCPUs().First().IsHalted = busy = value;
    }
}
