//! A library for the Arduino IDE.

use std::io::{self, Cursor, Write};

use hearken_core::Model;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use crate::{Error, File, Name, c};

const PROPERTIES: &str = include_str!("../templates/arduino/library.properties");
const SKETCH: &str = include_str!("../templates/arduino/Listen.ino");

pub(crate) fn files(model: &Model, name: &Name) -> Result<Vec<File>, Error> {
    let mut files = c::detector(model, name, "src/")?;
    let properties = name.fill(PROPERTIES, &[("version", env!("CARGO_PKG_VERSION"))]);
    files.push(File::example("library.properties".to_owned(), &properties));
    files.push(File::example("examples/Listen/Listen.ino".to_owned(), &name.fill(SKETCH, &[])));
    let archive = archive(&name.prefix(), &files).map_err(Error::Archive)?;
    files.push(File::plain(format!("{}.zip", name.prefix()), archive));
    Ok(files)
}

/// What the IDE's "Add .ZIP Library" takes: one folder, named as the library.
fn archive(folder: &str, files: &[File]) -> io::Result<Vec<u8>> {
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Stored)
        .last_modified_time(DateTime::default());
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for file in files {
        archive.start_file(format!("{folder}/{}", file.path), options)?;
        archive.write_all(&file.bytes)?;
    }
    Ok(archive.finish()?.into_inner())
}
