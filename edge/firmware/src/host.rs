//! Files on the computer that runs the emulator, in the emulator's working folder.

use embedded_storage::nor_flash::{ErrorType, NorFlash, NorFlashErrorKind, ReadNorFlash};
use hearken_edge::firmware::PAGE_LEN;
use hearken_edge::{Block, Source};
use semihosting::fs::File;
use semihosting::io::{self, Read, Seek, SeekFrom, Write};

const BLOCK_LEN: usize = 256;

/// `audio.raw`, 16-bit little-endian samples, standing in for a microphone.
pub struct Recording {
    file: File,
    position: u64,
    samples: [i16; BLOCK_LEN],
}

/// The recording has no more samples.
pub struct Ended;

impl Recording {
    pub fn open() -> io::Result<Self> {
        Ok(Self { file: File::open(c"audio.raw")?, position: 0, samples: [0; BLOCK_LEN] })
    }

    pub fn read(&mut self) -> Option<Block<'_>> {
        let len = self.file.read(bytemuck::cast_slice_mut(&mut self.samples)).ok()? / 2;
        let position = self.position;
        self.position += len as u64;
        (len > 0).then(|| Block::new(position, &self.samples[..len]))
    }
}

impl Source for Recording {
    type Error = Ended;

    async fn next_block(&mut self) -> Result<Block<'_>, Ended> {
        self.read().ok_or(Ended)
    }
}

/// `log.bin`, standing in for the log's flash.
pub struct FileFlash(File);

impl FileFlash {
    pub fn open() -> io::Result<Self> {
        File::options().read(true).write(true).open(c"log.bin").map(Self)
    }

    fn at(
        &mut self,
        offset: u32,
        work: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<(), NorFlashErrorKind> {
        let outcome = self.0.seek(SeekFrom::Start(offset.into())).and_then(|_| work(&mut self.0));
        outcome.map_err(|_| NorFlashErrorKind::Other)
    }
}

impl ErrorType for FileFlash {
    type Error = NorFlashErrorKind;
}

impl ReadNorFlash for FileFlash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.at(offset, |file| file.read_exact(bytes))
    }

    fn capacity(&self) -> usize {
        self.0.metadata().map_or(0, |metadata| metadata.len() as usize)
    }
}

impl NorFlash for FileFlash {
    const WRITE_SIZE: usize = 1;
    const ERASE_SIZE: usize = PAGE_LEN;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Self::Error> {
        self.at(from, |file| (from..to).step_by(64).try_for_each(|_| file.write_all(&[0xff; 64])))
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Self::Error> {
        self.at(offset, |file| file.write_all(bytes))
    }
}

/// Defines the start of an emulated program, which exits with the status that `$run` returns.
#[macro_export]
macro_rules! emulated_main {
    ($run:path) => {
        #[cfg_attr(target_arch = "arm", cortex_m_rt::entry)]
        #[cfg_attr(target_arch = "aarch64", unsafe(export_name = "_start"))]
        fn main() -> ! {
            semihosting::process::exit($run().unwrap_or_else(|error| {
                semihosting::eprintln!("the emulator's files failed: {error}");
                101
            }))
        }

        #[panic_handler]
        fn panic(info: &core::panic::PanicInfo) -> ! {
            semihosting::eprintln!("{info}");
            semihosting::process::exit(101)
        }

        #[cfg(target_arch = "arm")]
        #[cortex_m_rt::exception]
        unsafe fn HardFault(frame: &cortex_m_rt::ExceptionFrame) -> ! {
            panic!("hard fault at {:#x}", frame.pc())
        }
    };
}
