//! From a file or a pipe to the decoder that reads it.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use crate::audiomoth::{self, MARKER_BYTES};
use crate::compressed::{Compressed, Hints};
use crate::error::{ErrorKind, check_limits};
use crate::ffmpeg::Ffmpeg;
use crate::input::Input;
use crate::pcm::{Encoding, Pcm, RawFormat};
use crate::signature::{self, Container};
use crate::{Info, StartTime, adts, aiff, guano, mp4, names, recorder, trailer, wav};

/// The most silence that the markers of a triggered recording may stand for.
const MAX_EXPANDED_DAYS: u64 = 7;

pub(crate) enum Source {
    Pcm(Pcm),
    Compressed(Box<Compressed>),
}

pub(crate) struct Opened {
    pub info: Info,
    pub source: Source,
    pub warnings: Vec<String>,
    /// The process that feeds `source`, if one does.
    pub ffmpeg: Option<Ffmpeg>,
}

impl Opened {
    /// A regular file.
    pub fn file(path: &Path, mut file: File) -> Result<Self, ErrorKind> {
        let signature = read_signature(&mut file)?;
        let container = Container::of(&signature);
        let foreign = names::foreign_format(path);
        let outcome = match (container, &foreign) {
            (Some(Container::Foreign(format)), _) => {
                Err(ErrorKind::Unsupported(format!("it is in {format} format")))
            }
            // Symphonia would search it until something looked like an MP3 frame.
            (None, Some(reason)) => Err(ErrorKind::Unsupported(reason.clone())),
            (Some(Container::Wav), _) => Self::wav_file(path, file),
            _ => Self::other_file(path, file, container, signature),
        };
        let Err(refusal @ (ErrorKind::Unsupported(_) | ErrorKind::Malformed(_))) = outcome else {
            return outcome;
        };
        if let Some(remedy) = names::closed_format(path) {
            return Err(ErrorKind::NeedsProgram(remedy.into()));
        }
        match (refusal, container, foreign) {
            (refusal @ ErrorKind::Malformed(_), None | Some(Container::Wav), _) => Err(refusal),
            (ErrorKind::Malformed(_), _, Some(reason)) => {
                Self::through_ffmpeg(path, ErrorKind::Unsupported(reason))
            }
            (refusal, None, _) if !names::is_audio_file(path) => Err(refusal),
            // Symphonia also takes some rare layouts for damage.
            (refusal, ..) => Self::through_ffmpeg(path, refusal),
        }
    }

    pub fn stream(mut stream: Box<dyn Read + Send + Sync>) -> Result<Self, ErrorKind> {
        let signature = read_signature(&mut stream)?;
        // Symphonia would search raw samples until some of them looked like an MP3 frame.
        let is_mpeg = matches!(signature[..], [0xFF, 0xFB | 0xF3 | 0xE3, ..]);
        let mut hints = Hints::default();
        let start = match Container::of(&signature) {
            Some(Container::Wav) => return Self::wav_stream(stream),
            Some(Container::Foreign(format)) => {
                return Err(ErrorKind::Unsupported(format!(
                    "the stream is in {format} format, which is read only from a file; name the file, or else"
                )));
            }
            Some(Container::Aiff) => {
                let header = aiff::Header::read(signature, &mut stream)?;
                hints.is_open_ended = header.is_open_ended();
                header.mended(hints.is_open_ended.then_some(u64::MAX))
            }
            None if !is_mpeg => {
                return Err(ErrorKind::Unsupported(
                    "the stream has no known header; state the rate of raw samples with --raw, or else"
                        .into(),
                ));
            }
            _ => signature,
        };
        Ok(Self::compressed(Compressed::forwards(Cursor::new(start).chain(stream), hints)?))
    }

    pub fn raw(stream: Box<dyn Read + Send + Sync>, format: RawFormat) -> Result<Self, ErrorKind> {
        check_limits(format.sample_rate, format.channels)?;
        Ok(Self::pcm(Pcm::new(Input::Stream(stream), format, None, vec![]), None))
    }

    /// `refusal` says why Hearken's own decoders do not read the file.
    fn through_ffmpeg(path: &Path, refusal: ErrorKind) -> Result<Self, ErrorKind> {
        let (ffmpeg, output) = match (Ffmpeg::start(path), &refusal) {
            (Ok(started), _) => started,
            (Err(error), ErrorKind::Unsupported(reason)) => {
                let remedy = match error.kind() {
                    io::ErrorKind::NotFound => {
                        "install ffmpeg, through which Hearken reads more formats".into()
                    }
                    _ => format!("mend ffmpeg, which does not start ({error})"),
                };
                return Err(ErrorKind::NeedsProgram(format!(
                    "{reason}; {remedy}, or save it as WAV or FLAC"
                )));
            }
            (Err(_), _) => return Err(refusal),
        };
        match (Self::stream(Box::new(output)), refusal) {
            (Ok(opened), _) => Ok(Self { ffmpeg: Some(ffmpeg), ..opened }),
            (Err(limit @ ErrorKind::Limit(_)), _) => Err(limit),
            (Err(_), ErrorKind::Unsupported(reason)) => {
                Err(ErrorKind::Unsupported(format!("{reason}, and ffmpeg finds no sound in it")))
            }
            (Err(_), refusal) => Err(refusal),
        }
    }

    /// `file` stands just after the signature.
    fn wav_file(path: &Path, mut file: File) -> Result<Self, ErrorKind> {
        let mut header = wav::Header::read(&mut Input::File(file.try_clone()?))?;
        let length = header.settle_for_file(&mut file)?;
        let opened = match header.format()? {
            Some(format) => {
                Self::pcm_file(file, format, length, audiomoth::may_be_triggered(path, &header.comment))?
            }
            // Forwards only, as Symphonia seeks to the wrong place in ADPCM.
            None => {
                let clean = Cursor::new(header.clean(length)).chain(file.take(length));
                // The header was whole, so what Symphonia takes for damage is a layout that it does not know.
                let unknown = |error| match error {
                    ErrorKind::Malformed(_) => {
                        ErrorKind::Unsupported("its compressed samples cannot be decoded".into())
                    }
                    error => error,
                };
                Self::compressed(Compressed::forwards(clean, Hints::default()).map_err(unknown)?)
                    .at_true_rate(&header.guano)
            }
        };
        Ok(opened.with_metadata(header))
    }

    /// `file` stands just after `signature`.
    fn other_file(
        path: &Path,
        mut file: File,
        container: Option<Container>,
        signature: Vec<u8>,
    ) -> Result<Self, ErrorKind> {
        let mut opened = match container {
            Some(Container::Aiff) => Self::aiff_file(file, signature)?,
            // When it can seek, Symphonia refuses a cut file.
            Some(Container::Matroska) => {
                Self::compressed(Compressed::forwards(Cursor::new(signature).chain(file), Hints::default())?)
            }
            _ => {
                let is_mp4 = signature.get(4..8) == Some(b"ftyp");
                let edit = if is_mp4 { mp4::edit(&mut file).transpose()? } else { None };
                let length = adts::first_change(&mut file);
                let edit = edit.or(length.map(|_| mp4::Edit { lead: 0.0, start: 0.0, length }));
                file.rewind()?;
                let hints = Hints { edit, ..Hints::default() };
                let mut opened = Self::compressed(Compressed::open(Box::new(file), hints)?);
                opened.warnings.extend(length.map(|seconds| {
                    format!(
                        "a part with another rate or other channels is joined to it at {seconds:.1} s, and is not \
                         read; keep the parts as files of their own"
                    )
                }));
                opened
            }
        };
        if audiomoth::may_be_triggered(path, "") {
            opened.warnings.push(audiomoth::NOT_EXPANDED.into());
        }
        Ok(opened)
    }

    fn aiff_file(mut file: File, signature: Vec<u8>) -> Result<Self, ErrorKind> {
        let header = aiff::Header::read(signature, &mut file)?;
        let size = header.longer_size(&mut file)?;
        if size.is_none() {
            let body = file.stream_position()?;
            file.rewind()?;
            if let Ok(whole) = Compressed::open(Box::new(file.try_clone()?), Hints::default()) {
                return Ok(Self::compressed(whole));
            }
            // When it can seek, Symphonia refuses a cut file.
            file.seek(io::SeekFrom::Start(body))?;
        }
        let mended = Cursor::new(header.mended(size)).chain(file);
        let mut opened = Self::compressed(Compressed::forwards(mended, Hints::default())?);
        opened.warnings.extend(size.map(|_| trailer::WRONG_LENGTH.into()));
        Ok(opened)
    }

    /// `file` stands at the first of `length` bytes of samples.
    fn pcm_file(
        mut file: File,
        format: RawFormat,
        length: u64,
        is_triggered: bool,
    ) -> Result<Self, ErrorKind> {
        let mut gaps = vec![];
        if format.encoding == Encoding::S16 && is_triggered {
            let start = file.stream_position()?;
            gaps = audiomoth::find_gaps((&file).take(length))?;
            file.seek(io::SeekFrom::Start(start))?;
        }
        let silence = gaps.iter().fold(0_u64, |sum, gap| sum.saturating_add(gap.bytes));
        let frame = format.frame_bytes() as u64;
        if silence / frame > MAX_EXPANDED_DAYS * 86_400 * u64::from(format.sample_rate) {
            return Err(ErrorKind::Malformed(format!(
                "its markers stand for more than {MAX_EXPANDED_DAYS} days of silence"
            )));
        }
        let frames = (length - (gaps.len() * MARKER_BYTES) as u64 + silence) / frame;
        Ok(Self::pcm(Pcm::new(Input::File(file), format, Some(length), gaps), Some(frames)))
    }

    /// `stream` stands just after the signature.
    fn wav_stream(stream: Box<dyn Read + Send + Sync>) -> Result<Self, ErrorKind> {
        let mut input = Input::Stream(stream);
        let mut header = wav::Header::read(&mut input)?;
        header.settle_for_stream();
        let compressed = || ErrorKind::Unsupported("a WAV stream must hold uncompressed samples".into());
        let format = header.format()?.ok_or_else(compressed)?;
        let frames = header.data_length.map(|length| length / format.frame_bytes() as u64);
        Ok(Self::pcm(Pcm::new(input, format, header.data_length, vec![]), frames).with_metadata(header))
    }

    fn pcm(pcm: Pcm, frames: Option<u64>) -> Self {
        let info = Info {
            sample_rate: pcm.format.sample_rate,
            channels: pcm.format.channels,
            frames,
            start: None,
            recorder: None,
        };
        Self { info, source: Source::Pcm(pcm), warnings: vec![], ffmpeg: None }
    }

    fn compressed(mut compressed: Compressed) -> Self {
        let guano = std::mem::take(&mut compressed.guano);
        let info = compressed.info.clone();
        Self { info, source: Source::Compressed(Box::new(compressed)), warnings: vec![], ffmpeg: None }
            .at_true_rate(&guano)
    }

    fn at_true_rate(mut self, guano: &str) -> Self {
        self.info.sample_rate = guano::true_rate(guano, self.info.sample_rate, self.info.frames);
        self
    }

    fn with_metadata(mut self, header: wav::Header) -> Self {
        self.info.start = StartTime::from_guano(&header.guano)
            .or_else(|| StartTime::from_comment(&header.comment))
            .or_else(|| StartTime::from_origination(&header.origination));
        self.info.recorder = recorder::in_metadata(&[header.guano, header.comment, header.artist].join("\n"));
        Self { warnings: header.warnings, ..self }
    }
}

fn read_signature(input: &mut impl Read) -> Result<Vec<u8>, ErrorKind> {
    let mut signature = Vec::new();
    input.take(signature::BYTES as u64).read_to_end(&mut signature)?;
    match signature[..] {
        [] => Err(ErrorKind::malformed("it is empty")),
        [0, 5, 0x16, 7, ..] => {
            Err(ErrorKind::Unsupported("it holds macOS file attributes, not audio".into()))
        }
        _ => Ok(signature),
    }
}
