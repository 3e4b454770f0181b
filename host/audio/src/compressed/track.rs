//! A container's sound track and its decoder.

use symphonia::core::codecs::audio::well_known::{CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS};
use symphonia::core::codecs::audio::{AudioDecoder, AudioDecoderOptions};
use symphonia::core::errors::Error as SymphoniaError;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::packet::Packet;
use symphonia::core::units::TimeBase;

use super::opus::{self, Opus};

pub(super) const NO_SOUND_TRACK: &str = "no sound track";

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Layout {
    pub sample_rate: u32,
    pub channels: u16,
}

impl Layout {
    fn new(sample_rate: u32, channels: usize) -> Self {
        Self { sample_rate, channels: channels.try_into().unwrap_or(u16::MAX) }
    }
}

enum Decoder {
    Symphonia(Box<dyn AudioDecoder>),
    Opus(Box<Opus>),
}

pub(super) struct Track {
    decoder: Decoder,
    pub id: u32,
    pub time_base: Option<TimeBase>,
    /// As the container states them, and later as the last packet had them.
    pub layout: Layout,
    pub frames: Option<u64>,
    pub states_delay: bool,
    pub is_mp3: bool,
}

impl Track {
    pub fn first_in(format: &dyn FormatReader) -> Result<Self, SymphoniaError> {
        let track =
            format.default_track(TrackType::Audio).ok_or(SymphoniaError::Unsupported(NO_SOUND_TRACK))?;
        let params = (track.codec_params.as_ref().and_then(|params| params.audio()))
            .ok_or(SymphoniaError::Unsupported("unknown codec"))?;
        let decoder = if params.codec == CODEC_ID_OPUS {
            Decoder::Opus(Box::new(Opus::new(params)?))
        } else {
            let options = AudioDecoderOptions::default();
            Decoder::Symphonia(symphonia::default::get_codecs().make_audio_decoder(params, &options)?)
        };
        let layout = match &decoder {
            Decoder::Opus(opus) => Layout::new(opus::RATE, opus.channels),
            Decoder::Symphonia(decoder) => {
                let params = decoder.codec_params();
                let channels = params.channels.as_ref().map_or(1, |channels| channels.count());
                Layout::new(params.sample_rate.unwrap_or(0), channels)
            }
        };
        Ok(Self {
            decoder,
            id: track.id,
            time_base: track.time_base,
            layout,
            frames: track.num_frames.filter(|&frames| frames > 0),
            states_delay: track.delay.is_some(),
            is_mp3: params.codec == CODEC_ID_MP3,
        })
    }

    /// Replaces `frames` with the packet's, interleaved. `None` if it is damaged.
    pub fn decode(&mut self, packet: &Packet, frames: &mut Vec<f32>) -> Option<Layout> {
        frames.clear();
        match &mut self.decoder {
            Decoder::Symphonia(decoder) => {
                let mut decode = |decoder: &mut Box<dyn AudioDecoder>| {
                    let audio = decoder.decode(packet).ok()?;
                    audio.copy_to_vec_interleaved(frames);
                    Some(Layout::new(audio.spec().rate(), audio.spec().channels().count()))
                };
                self.layout = decode(decoder).or_else(|| {
                    // A decoder of MPEG audio keeps to the layout of its first frame.
                    let params = Some(decoder.codec_params())
                        .filter(|params| [CODEC_ID_MP2, CODEC_ID_MP3].contains(&params.codec))?;
                    let mut fresh = symphonia::default::get_codecs()
                        .make_audio_decoder(params, &Default::default())
                        .ok()?;
                    let layout = decode(&mut fresh).filter(|layout| *layout != self.layout)?;
                    *decoder = fresh;
                    Some(layout)
                })?;
                Some(self.layout)
            }
            Decoder::Opus(opus) => {
                let samples = |trim: u64| (trim as usize).saturating_mul(self.layout.channels.into());
                let audio = opus.decode(&packet.data)?;
                let end = audio.len().saturating_sub(samples(packet.trim_end.get()));
                frames.extend(audio.get(samples(packet.trim_start.get())..end).unwrap_or_default());
                Some(self.layout)
            }
        }
    }

    pub fn reset(&mut self) {
        match &mut self.decoder {
            Decoder::Symphonia(decoder) => decoder.reset(),
            Decoder::Opus(opus) => opus.reset(),
        }
    }

    /// The frames at the start that the codec's own header says to drop.
    pub fn pre_skip(&self) -> Option<u64> {
        match &self.decoder {
            Decoder::Opus(opus) => Some(opus.pre_skip.into()),
            Decoder::Symphonia(_) => None,
        }
    }

    /// The fractions in a lossy codec's samples were never recorded, and do not count.
    pub fn may_have_more_than_16_bits(&self) -> bool {
        let Decoder::Symphonia(decoder) = &self.decoder else { return false };
        let name = decoder.codec_info().short_name;
        let is_lossless = name.starts_with("pcm") || matches!(name, "flac" | "alac");
        is_lossless && decoder.codec_params().bits_per_sample.is_none_or(|bits| bits > 16)
    }
}
