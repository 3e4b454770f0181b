//! All that Hearken's firmware does beyond driving hardware, so that it can be tested on a host.

mod command;
mod fault;
pub mod layout;
mod log;
mod node;
mod pages;
mod ram_flash;
mod ring;

pub use command::{Command, CommandReader};
pub use fault::{Fault, load};
pub use log::{Entry, Log, LogError, Record};
pub use node::{DUMP_LINE_BYTES, MAX_LINE_LEN, Node, Outputs};
pub use pages::PAGE_LEN;
pub use ram_flash::RamFlash;
pub use ring::{RingReader, i2s_sample};

/// The vendor and product: the test id of pid.codes.
pub const USB_ID: (u16, u16) = (0x1209, 0x0001);
