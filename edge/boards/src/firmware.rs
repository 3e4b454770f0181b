//! Finds or builds the firmware, and reads its ELF file.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use elf::ElfBytes;
use elf::abi::PT_LOAD;
use elf::endian::LittleEndian;

use crate::Board;
use crate::error::{Error, Result};

const MAX_ELF_LEN: u64 = 64 << 20;
/// Each program has a symbol of this name, followed by its machine's.
const MACHINE_SYMBOL: &str = "HEARKEN_FIRMWARE_FOR_";
const HOURS_SYMBOL: &str = "HEARKEN_KEEPS_HOURS";
/// The name and the ELF file of each board, in a release. Other builds have none.
const BUILT_IN: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

/// Builds a machine's detector, or another program of the firmware, and returns the ELF file's path.
///
/// The source is where `HEARKEN_SOURCE` says, or else where this crate was compiled from.
pub fn build_firmware(machine: &str, program: Option<&str>) -> Result<PathBuf> {
    let compiled_from = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let source = std::env::var_os("HEARKEN_SOURCE").map_or_else(compiled_from, PathBuf::from);
    let script = source.join("scripts/firmware");
    let by_hand = format!(
        "in a copy of Hearken's source run `scripts/firmware {machine}`, and pass the file that it prints \
         as --firmware=FILE"
    );
    if !script.is_file() {
        return Err(Error::new(format!(
            "the firmware is built from Hearken's source, which is not in {}; set HEARKEN_SOURCE to its \
             folder, or {by_hand}",
            source.display()
        )));
    }
    let output = Command::new("sh").arg(&script).arg(machine).args(program).stderr(Stdio::inherit()).output();
    let output = output.map_err(Error::io(format!("cannot run {}; {by_hand}", script.display())))?;
    if !output.status.success() {
        return Err(Error::new(format!(
            "the firmware for {machine} did not build; the messages above say why"
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim_end().into())
}

/// A linked firmware.
pub struct Firmware {
    /// For messages.
    path: PathBuf,
    elf: Vec<u8>,
    machine: String,
    keeps_hours: bool,
    /// What goes to flash, by address.
    segments: Vec<(u64, Vec<u8>)>,
}

impl Firmware {
    /// The firmware that came with this release, unless `HEARKEN_SOURCE` asks for a build from source.
    pub fn built_in(board: Board) -> Option<Self> {
        let (name, elf) = BUILT_IN.iter().find(|(name, _)| *name == board.name())?;
        Self::parse(Path::new(name), elf).filter(|_| std::env::var_os("HEARKEN_SOURCE").is_none())
    }

    /// Reads an ELF file.
    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_ELF_LEN).read_to_end(&mut bytes))
            .map_err(Error::io(format!("cannot read the firmware {}; check the path", path.display())))?;
        Self::parse(path, &bytes).ok_or_else(|| {
            Error::new(format!(
                "{} is not Hearken's firmware; build it with `scripts/firmware BOARD`",
                path.display()
            ))
        })
    }

    fn parse(path: &Path, bytes: &[u8]) -> Option<Self> {
        let elf = ElfBytes::<LittleEndian>::minimal_parse(bytes).ok()?;
        let (symbols, names) = elf.symbol_table().ok()??;
        let names = || symbols.iter().filter_map(|symbol| names.get(symbol.st_name as usize).ok());
        let machine = names().find_map(|name| name.strip_prefix(MACHINE_SYMBOL))?;
        let keeps_hours = names().any(|name| name == HOURS_SYMBOL);
        let loaded =
            elf.segments()?.iter().filter(|segment| segment.p_type == PT_LOAD && segment.p_filesz > 0);
        let segments =
            loaded.map(|segment| Some((segment.p_paddr, elf.segment_data(&segment).ok()?.to_vec())));
        let machine = machine.to_lowercase().replace('_', "-");
        let segments = segments.collect::<Option<_>>()?;
        Some(Self { path: path.to_owned(), elf: bytes.to_vec(), machine, keeps_hours, segments })
    }

    /// The bytes that it puts in flash.
    pub fn flash_len(&self) -> usize {
        self.segments.iter().map(|(_, bytes)| bytes.len()).sum()
    }

    pub(crate) fn check_keeps_hours(&self) -> Result<()> {
        if self.keeps_hours {
            return Ok(());
        }
        Err(Error::new(format!(
            "{} is too old to keep hours; build it again with `scripts/firmware {}`",
            self.path.display(),
            self.machine
        )))
    }

    /// Its ELF file, if it was built for this machine.
    pub(crate) fn elf_for(&self, machine: &str) -> Result<&[u8]> {
        if self.machine == machine {
            return Ok(&self.elf);
        }
        Err(Error::new(format!(
            "{} is the firmware for {}; build the right one with `scripts/firmware {machine}`",
            self.path.display(),
            self.machine
        )))
    }

    /// The bytes from the start of the board's program region.
    pub(crate) fn image(&self, board: Board, region: &Range<u32>) -> Result<Vec<u8>> {
        self.elf_for(board.name())?;
        let mut image = Vec::new();
        for (address, bytes) in &self.segments {
            let start =
                address.checked_sub(region.start.into()).and_then(|start| usize::try_from(start).ok());
            let Some(start) = start.filter(|start| start.saturating_add(bytes.len()) <= region.len()) else {
                let path = self.path.display();
                return Err(Error::new(format!(
                    "{path} lies outside the firmware's flash region; build it again"
                )));
            };
            image.resize(image.len().max(start + bytes.len()), 0xff);
            image[start..][..bytes.len()].copy_from_slice(bytes);
        }
        Ok(image)
    }
}
