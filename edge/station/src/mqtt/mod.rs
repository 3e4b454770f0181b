//! Sends the queue to a broker. The [`Dispatcher`] decides, and this file carries its words over the network.

mod discovery;
mod dispatcher;
mod home_assistant;
mod namesake;
mod options;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::Sender;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, EventLoop, MqttOptions, Outgoing, Packet, QoS,
    SubscribeFilter,
};
use tokio::sync::{mpsc, watch};
use tokio::time::{sleep, timeout};

use crate::clock::Moment;
use crate::store::Queue;
use crate::{Config, Entry, Error, Mqtt, Record, Result};
use dispatcher::SETTLING;
pub(crate) use dispatcher::{Action, Dispatcher, Latest, Message};
pub(crate) use options::PASSWORD_VARIABLE;

/// How long a stopping station goes on sending. The rest waits on the disk for the next run.
const FAREWELL: Duration = Duration::from_secs(5);

pub(crate) struct Publisher {
    latest: watch::Sender<Latest>,
    is_connected: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Publisher {
    pub fn start(
        config: &Config,
        mqtt: &Mqtt,
        link: Option<String>,
        run: &str,
        queue: Arc<Queue>,
        entries: Sender<Entry>,
    ) -> Result<Self> {
        let dispatcher = Dispatcher::new(config, mqtt, link, run, queue, fastrand::Rng::new());
        let options = options::options(&config.station_name(), run, mqtt, &dispatcher.topics)?;
        // Each name lookup that hangs takes a thread.
        let runtime = tokio::runtime::Builder::new_current_thread()
            .max_blocking_threads(2)
            .enable_all()
            .build()
            .map_err(Error::new)?;
        let (latest, news) = watch::channel(Latest::default());
        let (mut ending, is_connected) = (news.clone(), Arc::<AtomicBool>::default());
        let mut carrier = Carrier { dispatcher, options, news, entries, is_connected: is_connected.clone() };
        let thread = thread::spawn(move || {
            runtime.block_on(async {
                let deadline = async {
                    stopping(&mut ending).await;
                    sleep(SETTLING.unsigned_abs() + FAREWELL).await;
                };
                tokio::select! {
                    () = carrier.stay_connected() => {}
                    () = deadline => {}
                }
            });
            // A name lookup may still be blocked.
            runtime.shutdown_background();
        });
        Ok(Self { latest, is_connected, thread })
    }

    /// Call it once the record is committed.
    pub fn notice(&self, record: &Record) {
        self.latest.send_modify(|latest| latest.notice(record));
    }

    pub fn is_connected(&self) -> bool {
        self.is_connected.load(Relaxed)
    }

    pub fn finish(self) {
        self.latest.send_modify(|latest| latest.is_stopping = true);
        self.thread.join().ok();
    }
}

async fn stopping(news: &mut watch::Receiver<Latest>) {
    news.wait_for(|latest| latest.is_stopping).await.ok();
}

fn explain(error: ConnectionError) -> String {
    match error {
        ConnectionError::ConnectionRefused(
            ConnectReturnCode::NotAuthorized | ConnectReturnCode::BadUserNamePassword,
        ) => "the broker refused the account; check the user name and password".into(),
        ConnectionError::Tls(error) => {
            format!("{error}; check the host's name and the authority's certificate")
        }
        ConnectionError::Io(error) => error.to_string(),
        error => error.to_string(),
    }
}

enum Incoming {
    Acknowledgement,
    Message(Message),
}

struct Carrier {
    dispatcher: Dispatcher,
    options: MqttOptions,
    news: watch::Receiver<Latest>,
    entries: Sender<Entry>,
    is_connected: Arc<AtomicBool>,
}

impl Carrier {
    async fn stay_connected(&mut self) {
        loop {
            let is_last_try = self.news.borrow().is_stopping;
            let Err(fault) = self.connect().await else { return };
            self.is_connected.store(false, Relaxed);
            let wait = self.dispatcher.note_failure(fault, Moment::now());
            self.pass_on_reports();
            if is_last_try || self.news.has_changed().is_err() {
                return;
            }
            timeout(wait.unsigned_abs(), stopping(&mut self.news)).await.ok();
        }
    }

    /// A new client each time, so that nothing is resent but from the queue. It succeeds only by stopping.
    async fn connect(&mut self) -> Result<(), String> {
        let (client, mut events) = AsyncClient::new(self.options.clone(), 4);
        events.poll().await.map_err(explain)?;
        self.is_connected.store(true, Relaxed);
        self.dispatcher.note_connection(Moment::now());
        let (incoming, inbox) = mpsc::unbounded_channel();
        tokio::select! {
            outcome = drive(&mut events, incoming) => outcome,
            Err(fault) = self.converse(&client, inbox) => Err(fault),
        }
    }

    async fn converse(
        &mut self,
        client: &AsyncClient,
        mut inbox: mpsc::UnboundedReceiver<Incoming>,
    ) -> Result<(), String> {
        loop {
            self.pass_on_reports();
            let now = Moment::now();
            let action = self.dispatcher.next(&self.news.borrow_and_update(), now)?;
            let sent = match action {
                Action::Subscribe(topics) => {
                    let filters =
                        topics.into_iter().map(|topic| SubscribeFilter::new(topic, QoS::AtMostOnce));
                    client.subscribe_many(filters).await
                }
                Action::Publish(Message { topic, payload, is_retained }) => {
                    client.publish(topic, QoS::AtLeastOnce, is_retained, payload).await
                }
                Action::Disconnect => return client.disconnect().await.map_err(|error| error.to_string()),
                Action::Wait(until) => {
                    tokio::select! {
                        Ok(()) = self.news.changed() => {}
                        incoming = inbox.recv() => match incoming.ok_or("the connection has ended")? {
                            Incoming::Acknowledgement => self.dispatcher.note_acknowledgement(Moment::now()),
                            Incoming::Message(message) => self.dispatcher.note_message(&message, Moment::now()),
                        },
                        () = sleep((until.unwrap_or(now) - now).unsigned_abs()), if until.is_some() => {}
                    }
                    Ok(())
                }
            };
            sent.map_err(|error| error.to_string())?;
        }
    }

    fn pass_on_reports(&mut self) {
        self.dispatcher.reports.drain(..).for_each(|entry| drop(self.entries.send(entry)));
    }
}

async fn drive(events: &mut EventLoop, incoming: mpsc::UnboundedSender<Incoming>) -> Result<(), String> {
    loop {
        let news = match events.poll().await.map_err(explain)? {
            Event::Incoming(Packet::PubAck(_) | Packet::SubAck(_)) => Incoming::Acknowledgement,
            Event::Incoming(Packet::Publish(message)) => Incoming::Message(Message {
                payload: String::from_utf8_lossy(&message.payload).into_owned(),
                topic: message.topic,
                is_retained: message.retain,
            }),
            Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
            _ => continue,
        };
        incoming.send(news).ok();
    }
}
