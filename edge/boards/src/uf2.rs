//! UF2, the file that a boot drive takes.

use hearken_edge::firmware::{Hours, PAGE_LEN};

use crate::Board;
use crate::error::{Error, Result};
use crate::firmware::Firmware;

const PAYLOAD_LEN: usize = 256;
const BLOCK_LEN: usize = 512;
const START_MAGICS: [u32; 2] = [0x0a32_4655, 0x9e5d_5157];
const END_MAGIC: u32 = 0x0ab1_6f30;
const HAS_FAMILY: u32 = 0x2000;

/// A file that writes the model with its hours, and the firmware if it is given. The log stays as it is.
pub fn uf2(
    board: Board,
    model: &[u8],
    hours: Option<&Hours>,
    firmware: Option<&Firmware>,
) -> Result<Vec<u8>> {
    let (Some(bootloader), Some(layout)) = (board.bootloader(), board.layout()) else {
        return Err(Error::new(format!("{board} has no boot drive")));
    };
    if model.len() > layout.model.len() {
        return Err(Error::new(format!("the model is larger than its flash region on {board}")));
    }
    let mut region = model.to_vec();
    if let Some(hours) = hours {
        firmware.map_or(Ok(()), Firmware::check_keeps_hours)?;
        region.extend(hours.to_bytes());
        if region.len() > layout.model.len() {
            return Err(Error::new(format!(
                "the model leaves no room for hours on {board}; leave out --hours, or train a smaller model"
            )));
        }
    }
    // Without hours, erased bytes take the place of any that the board had.
    region.resize(layout.model.len().min(model.len() + Hours::STORED_LEN), 0xff);
    let program =
        firmware.map(|firmware| firmware.image(board, &layout.program)).transpose()?.unwrap_or_default();
    // The RP2040 erases by block number, so every run of blocks must fill whole pages.
    let parts = [(layout.program.start, program), (layout.model.start, region)].map(|(start, mut bytes)| {
        bytes.resize(bytes.len().next_multiple_of(PAGE_LEN), 0xff);
        (start, bytes)
    });
    let payloads: Vec<(u32, &[u8])> = parts
        .iter()
        .flat_map(|(start, bytes)| (*start..).step_by(PAYLOAD_LEN).zip(bytes.chunks(PAYLOAD_LEN)))
        .collect();
    let mut file = Vec::new();
    for (number, &(address, payload)) in (0..).zip(&payloads) {
        let fields =
            [HAS_FAMILY, address, PAYLOAD_LEN as u32, number, payloads.len() as u32, bootloader.family];
        file.extend(START_MAGICS.iter().chain(&fields).flat_map(|word| word.to_le_bytes()));
        file.extend(payload);
        file.resize(file.len().next_multiple_of(BLOCK_LEN) - size_of::<u32>(), 0);
        file.extend(END_MAGIC.to_le_bytes());
    }
    Ok(file)
}
