use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use hearken_edge::firmware::{Entry, Log, PAGE_LEN, RamFlash, Record};

const LEN: u32 = 3 * PAGE_LEN as u32;

/// Flash whose power fails after some bytes. The byte at the cut gets only some of its bits.
struct Failing<'a> {
    flash: RamFlash<'a>,
    bytes_left: usize,
    erases: Order,
}

/// Flash promises no order in which an erase reaches the bytes of its page.
#[derive(Clone, Copy)]
enum Order {
    Forwards,
    Backwards,
    Inwards,
}

impl Failing<'_> {
    fn change(&mut self, at: usize, change: impl FnOnce(u8) -> u8) -> Result<(), NorFlashErrorKind> {
        let (old, cut) = (self.flash.0[at], self.bytes_left == 0);
        self.bytes_left = self.bytes_left.saturating_sub(1);
        let reached = if cut { (at as u8).wrapping_mul(37) } else { 0xff };
        self.flash.0[at] = change(old) & reached | old & !reached;
        if cut { Err(NorFlashErrorKind::Other) } else { Ok(()) }
    }
}

impl ErrorType for Failing<'_> {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for Failing<'_> {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.flash.read(offset, bytes)
    }

    fn capacity(&self) -> usize {
        self.flash.capacity()
    }
}

impl NorFlash for Failing<'_> {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = PAGE_LEN;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        let (from, to) = (from as usize, to as usize);
        (0..to - from).try_for_each(|step| {
            let at = match self.erases {
                Order::Forwards => from + step,
                Order::Backwards => to - 1 - step,
                Order::Inwards if step % 2 == 0 => from + step / 2,
                Order::Inwards => to - 1 - step / 2,
            };
            self.change(at, |_| 0xff)
        })
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        (offset as usize..).zip(bytes).try_for_each(|(at, byte)| self.change(at, |old| old & byte))
    }
}

/// A long name, so that pages fill soon.
fn event() -> Entry<'static> {
    Entry::Event { duration_ms: 500, per_mille: 900, class: str::from_utf8(&[b'w'; 100]).unwrap() }
}

fn times(log: &mut Log<RamFlash>) -> Vec<u64> {
    let mut times = Vec::new();
    log.read(|record| times.push(record.at_ms)).unwrap();
    times
}

fn open(image: &mut [u8]) -> Log<RamFlash<'_>> {
    Log::open(RamFlash(image), 0..LEN).unwrap()
}

#[test]
fn power_lost_at_any_byte_loses_at_most_that_event() {
    let (mut image, mut cuts) = (vec![0xff; LEN as usize], 0);
    // Far enough to come round and erase a page.
    for at in 0..110 {
        let before = image.clone();
        open(&mut image).append(at, event()).unwrap();
        let mut kept = times(&mut open(&mut image));
        assert_eq!(kept.pop(), Some(at));
        let turns_a_page = (0..3).any(|page| before[page * PAGE_LEN] != image[page * PAGE_LEN])
            || kept.first() != times(&mut open(&mut before.clone())).first();
        if !turns_a_page && at % 25 != 1 {
            continue;
        }
        for erases in [Order::Forwards, Order::Backwards, Order::Inwards] {
            for bytes_left in 0.. {
                let mut damaged = before.clone();
                let flash = Failing { flash: RamFlash(&mut damaged), bytes_left, erases };
                if Log::open(flash, 0..LEN).unwrap().append(at, event()).is_ok() {
                    break;
                }
                let mut log = open(&mut damaged);
                let mut found = times(&mut log);
                found.pop_if(|last| *last == at);
                assert!(found.ends_with(&kept), "event {at}, cut after {bytes_left} bytes");
                (1000..1003).for_each(|later| log.append(later, event()).unwrap());
                assert!(
                    times(&mut log).ends_with(&[1000, 1001, 1002]),
                    "event {at}, cut after {bytes_left} bytes"
                );
                cuts += 1;
            }
        }
    }
    assert!(cuts > 2 * PAGE_LEN, "{cuts}");
}

#[test]
fn an_item_longer_than_any_record_is_passed_over() {
    let mut image = vec![0xff; LEN as usize];
    let mut log = open(&mut image);
    (0..50).for_each(|at| log.append(at, event()).unwrap());
    // The first item's length, and the CRC-16 of that length.
    image[8..12].copy_from_slice(&[300_u16, 0xeb5f].map(u16::to_le_bytes).concat());
    let found = times(&mut open(&mut image));
    assert!(!found.contains(&1), "the header is believed");
    assert!(found.ends_with(&Vec::from_iter(40..50)));
}

#[test]
fn flash_that_another_program_used_becomes_a_log() {
    for seed in 0..50 {
        let mut image = vec![0; LEN as usize];
        if seed > 0 {
            fastrand::Rng::with_seed(seed).fill(&mut image);
        }
        let mut log = open(&mut image);
        (0..50).for_each(|at| log.append(at, event()).unwrap());
        assert_eq!(times(&mut log), (0..50).collect::<Vec<_>>());
    }
}

#[test]
fn the_largest_record_fits_and_a_name_is_cut_between_letters() {
    let mut image = vec![0xff; LEN as usize];
    let (mut log, name) = (open(&mut image), format!("a{}", "é".repeat(200)));
    let entry = |class| Entry::Event { duration_ms: u64::MAX, per_mille: 1000, class };
    log.append(u64::MAX, entry(&name)).unwrap();
    let mut count = 0;
    log.read(|record| count += usize::from(record.entry == entry(&name[..119]))).unwrap();
    assert_eq!(count, 1);
}

#[test]
fn the_first_format_is_still_read_and_its_runs_are_counted_on() {
    let record = |run, at_ms, entry| format!("{:?}", Record { run, at_ms, entry });
    let mut image = include_bytes!("../fixtures/log-1.bin").to_vec();
    let (mut log, mut found) = (Log::open(RamFlash(&mut image), 0..8192).unwrap(), Vec::new());
    log.read(|record| found.push(format!("{record:?}"))).unwrap();
    let expected = [
        record(1, 2000, Entry::Event { duration_ms: 500, per_mille: 900, class: "wren" }),
        record(1, 10_000, Entry::Clock { unix_ms: 1_746_077_400_000 }),
        record(1, 3_600_000, Entry::Alive { lost_ms: 16 }),
        record(2, 1250, Entry::Event { duration_ms: 100, per_mille: 512, class: "=owl\tx" }),
    ];
    assert_eq!((found, log.run()), (expected.to_vec(), 3));
}
