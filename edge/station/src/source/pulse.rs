//! Capture from a PulseAudio or PipeWire server, over a socket that the station owns.
//!
//! cpal's client for these servers is not used. It keeps a thread and a connection for ever each time it connects,
//! and it lets the server move a recording to another microphone unannounced.

use std::io::{self, BufReader, Cursor, Read};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use pulseaudio::protocol::stream::{BufferAttr, StreamFlags};
use pulseaudio::protocol::{self, Command, CommandReply, ProtocolError, PulseError};

use super::capture;
use super::choice::Role;
use crate::clock::Moment;

/// How long the server may take to answer.
const PATIENCE: Duration = Duration::from_secs(5);
/// PulseAudio takes this as its whole buffer, and delivers half of it at a time.
const BUFFER_MS: u32 = 100;
/// The channel of messages that are not audio.
const CONTROL: u32 = u32::MAX;
const ROOM_PATIENCE: Duration = Duration::from_secs(1);
const SAMPLE_BYTES: usize = size_of::<f32>();

/// A microphone, or the monitor of a sink.
pub(super) struct Source(Box<protocol::SourceInfo>);

impl Source {
    pub fn id(&self) -> String {
        self.0.name.to_string_lossy().into_owned()
    }

    pub fn name(&self) -> String {
        self.0.description.as_ref().unwrap_or(&self.0.name).to_string_lossy().into_owned()
    }

    pub fn role(&self) -> Role {
        match (self.0.monitor_of_sink_index, self.0.card_index) {
            (None, _) => Role::Microphone,
            (Some(_), None) => Role::VirtualMonitor,
            (Some(_), Some(_)) => Role::SpeakerMonitor,
        }
    }

    /// The sample rate and the number of channels.
    pub fn format(&self) -> (u32, u16) {
        (self.0.sample_spec.sample_rate, self.0.sample_spec.channels.into())
    }
}

/// A connection, which ends when it and any recording made on it are dropped.
pub(super) struct Server {
    socket: Arc<UnixStream>,
    version: u16,
    requests: u32,
}

impl Server {
    /// `None` if there is no server to use. One that does not answer is an error: ALSA would only lead back to it.
    pub fn connect() -> Result<Option<Self>, String> {
        let Some(socket) = pulseaudio::socket_path_from_env().and_then(|path| UnixStream::connect(path).ok())
        else {
            return Ok(None);
        };
        let mut server = Self { socket: Arc::new(socket), version: protocol::MAX_VERSION, requests: 0 };
        match server.introduce() {
            Ok(()) => Ok(Some(server)),
            Err(error) if is_timeout(&error) => Err(explain(error)),
            Err(_) => Ok(None),
        }
    }

    fn introduce(&mut self) -> Result<(), ProtocolError> {
        self.socket.set_read_timeout(Some(PATIENCE))?;
        self.socket.set_write_timeout(Some(PATIENCE))?;
        let cookie = pulseaudio::cookie_path_from_env().and_then(|path| std::fs::read(path).ok());
        // The server wants a cookie of this length even where it does not look at it.
        let cookie = cookie.unwrap_or_else(|| vec![0; 256]);
        let credentials = protocol::AuthParams { version: self.version, cookie, ..Default::default() };
        let reply: protocol::AuthReply = self.ask(&Command::Auth(credentials))?;
        self.version = self.version.min(reply.version);
        let mut properties = protocol::Props::new();
        properties.set(protocol::Prop::ApplicationName, c"Hearken");
        self.ask::<protocol::SetClientNameReply>(&Command::SetClientName(properties)).map(drop)
    }

    pub fn sources(&mut self) -> Result<Vec<Source>, String> {
        let sources: protocol::SourceInfoList = self.ask(&Command::GetSourceInfoList).map_err(explain)?;
        Ok(sources.into_iter().map(|info| Source(Box::new(info))).collect())
    }

    pub fn default_source(&mut self) -> Result<Option<Source>, String> {
        let name = Some(protocol::DEFAULT_SOURCE.to_owned());
        match self.ask(&Command::GetSourceInfo(protocol::GetSourceInfo { index: None, name })) {
            Ok(info) => Ok(Some(Source(Box::new(info)))),
            Err(ProtocolError::ServerError(PulseError::NoEntity)) => Ok(None),
            Err(error) => Err(explain(error)),
        }
    }

    /// Asks for floats, at the source's own rate and channels. The connection then serves only the recording.
    pub fn record(&mut self, Source(source): &Source) -> Result<(Recording, capture::Reader), String> {
        let sample_spec =
            protocol::SampleSpec { format: protocol::SampleFormat::Float32Le, ..source.sample_spec };
        let frame_bytes = usize::from(sample_spec.channels.max(1)) * SAMPLE_BYTES;
        let fragment_size = sample_spec.sample_rate * BUFFER_MS / 1000 * frame_bytes as u32;
        let mut props = protocol::Props::new();
        props.set(protocol::Prop::MediaName, c"Listening");
        let request = protocol::RecordStreamParams {
            sample_spec,
            channel_map: source.channel_map,
            source_index: Some(source.index),
            buffer_attr: BufferAttr { fragment_size, ..BufferAttr::default() },
            flags: StreamFlags { no_move: true, adjust_latency: true, ..StreamFlags::default() },
            props,
            ..Default::default()
        };
        let reply: protocol::CreateRecordStreamReply =
            self.ask(&Command::CreateRecordStream(request)).map_err(explain)?;
        if reply.sink_index != source.index {
            return Err("the sound server gave another microphone in its place".into());
        }
        let (writer, queue) = capture::queue(sample_spec.sample_rate, sample_spec.channels.into());
        let socket = self.socket.clone();
        Ok((Recording { socket, version: self.version, source: source.index, frame_bytes, writer }, queue))
    }

    fn ask<R: CommandReply>(&mut self, command: &Command) -> Result<R, ProtocolError> {
        self.requests += 1;
        protocol::write_command_message(&mut &*self.socket, self.requests, command, self.version)?;
        loop {
            // Unbuffered, since audio may follow the reply at once.
            let mut header = [0; protocol::DESCRIPTOR_SIZE];
            (&*self.socket).read_exact(&mut header)?;
            let descriptor = protocol::read_descriptor(&mut &header[..])?;
            let mut message = header.to_vec();
            append(&mut &*self.socket, descriptor.length, &mut message)?;
            match protocol::read_reply_message(&mut Cursor::new(message), self.version) {
                _ if descriptor.channel != CONTROL => {}
                Err(ProtocolError::UnexpectedCommand(_)) => {}
                reply => return reply.map(|(_, reply)| reply),
            }
        }
    }
}

pub(super) struct Recording {
    socket: Arc<UnixStream>,
    version: u16,
    source: u32,
    frame_bytes: usize,
    writer: capture::Writer,
}

/// Ends a recording when it is dropped, even if the server has hung.
pub(super) struct Hold(Arc<UnixStream>);

impl Drop for Hold {
    fn drop(&mut self) {
        self.0.shutdown(Shutdown::Both).ok();
    }
}

impl Recording {
    pub fn hold(&self) -> Hold {
        Hold(self.socket.clone())
    }

    /// Queues the audio until the source, the server or the hold has gone.
    pub fn run(mut self) {
        self.receive().ok();
        self.writer.faults().is_broken.store(true, Relaxed);
    }

    fn receive(&mut self) -> Result<(), ProtocolError> {
        self.socket.set_read_timeout(None)?;
        let mut socket = BufReader::new(&*self.socket);
        let mut audio = Vec::new();
        loop {
            let descriptor = protocol::read_descriptor(&mut socket)?;
            if descriptor.channel == CONTROL {
                let mut message = Vec::new();
                append(&mut socket, descriptor.length, &mut message)?;
                match Command::read_tag_prefixed(&mut &message[..], self.version) {
                    Ok((_, Command::RecordStreamKilled(_))) => return Ok(()),
                    Ok((_, Command::RecordStreamMoved(to))) if to.device_index != self.source => {
                        return Ok(());
                    }
                    _ => continue,
                }
            }
            append(&mut socket, descriptor.length, &mut audio)?;
            // A long block may be cut within a frame.
            let whole = audio.len() - audio.len() % self.frame_bytes;
            let samples = audio[..whole].as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes));
            let (arrived, began) = (Moment::now(), Instant::now());
            // After the station was stopped for a while, the server sends more at once than the queue holds.
            while !self.writer.has_room(samples.len()) && began.elapsed() < ROOM_PATIENCE {
                std::thread::sleep(ROOM_PATIENCE / 100);
            }
            self.writer.write(samples, arrived);
            audio.drain(..whole);
        }
    }
}

fn append(socket: &mut impl Read, length: u32, bytes: &mut Vec<u8>) -> io::Result<()> {
    let read = socket.take(length.into()).read_to_end(bytes)?;
    if read == length as usize { Ok(()) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

fn is_timeout(error: &ProtocolError) -> bool {
    matches!(error, ProtocolError::Io(error) if error.kind() == io::ErrorKind::WouldBlock)
}

fn explain(error: ProtocolError) -> String {
    if is_timeout(&error) {
        "the sound server does not answer".into()
    } else {
        format!("the sound server: {error}")
    }
}
