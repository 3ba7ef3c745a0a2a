//! The connection to one peer: frames in order, and heartbeats that show it is still there.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_data::control::{Cause, Control};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// A peer that sends nothing for this long is lost.
const SILENCE: Duration = Duration::from_secs(10);
/// How long a wait lasts before it looks whether the run was stopped.
const PATIENCE: Duration = Duration::from_millis(20);

// The first byte of a frame. Its length and its body follow.
const BEAT: u8 = 0;
const MESSAGE: u8 = 1;
const DATAFLOW: u8 = 2;
const FAREWELL: u8 = 3;

pub enum Frame {
    Message(Vec<u8>),
    /// Bytes of timely's. None at all end one dataflow.
    Dataflow(Vec<u8>),
    Farewell(Farewell),
}

/// A process's last words.
#[derive(Serialize, Deserialize)]
pub struct Farewell {
    pub status: u8,
    pub error: Option<String>,
    pub limit: Option<Cause>,
}

#[derive(Debug)]
pub struct Link {
    peer: String,
    socket: TcpStream,
    /// Held for the length of a frame.
    writing: Mutex<()>,
    frames: Mutex<Receiver<Frame>>,
    left: AtomicBool,
    closed: AtomicBool,
    control: Arc<Control>,
}

impl Link {
    pub fn open(socket: TcpStream, peer: String, control: &Arc<Control>) -> io::Result<Arc<Link>> {
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(SILENCE))?;
        let (sender, frames) = channel();
        let (writing, left, closed) = Default::default();
        let (frames, control) = (Mutex::new(frames), Arc::clone(control));
        let link = Arc::new(Link { peer, socket, writing, frames, left, closed, control });
        let (listener, beater) = (Arc::clone(&link), Arc::clone(&link));
        std::thread::Builder::new().spawn(move || listener.listen(&sender))?;
        std::thread::Builder::new().spawn(move || {
            while !beater.is_closed() {
                beater.send(BEAT, &[]);
                std::thread::sleep(HEARTBEAT);
            }
        })?;
        Ok(link)
    }

    /// Reads without ever waiting for the run, so that two peers can write at once.
    fn listen(&self, frames: &Sender<Frame>) {
        match self.relay(frames) {
            Ok(farewell) => {
                farewell.limit.iter().for_each(|cause| self.control.stop(cause.clone()));
                _ = frames.send(Frame::Farewell(farewell));
            }
            Err(_) if self.left.load(SeqCst) => {}
            Err(error) => self.lose(&match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut => {
                    format!("it sent nothing for {} s", SILENCE.as_secs())
                }
                ErrorKind::InvalidData => "it sent what cannot be understood".into(),
                _ => "its connection closed".into(),
            }),
        }
        // This also ends a write that waits for a hung peer.
        _ = self.socket.shutdown(Shutdown::Both);
        self.closed.store(true, SeqCst);
    }

    fn relay(&self, frames: &Sender<Frame>) -> io::Result<Farewell> {
        let mut socket = BufReader::new(&self.socket);
        loop {
            let mut head = [0; 9];
            socket.read_exact(&mut head)?;
            let [kind, length @ ..] = head;
            let length = u64::from_le_bytes(length);
            // The stated length is not believed until the bytes have come.
            let mut body = Vec::with_capacity(length.min(1 << 22) as usize);
            if (&mut socket).take(length).read_to_end(&mut body)? as u64 != length {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            match kind {
                BEAT => {}
                MESSAGE => _ = frames.send(Frame::Message(body)),
                DATAFLOW => _ = frames.send(Frame::Dataflow(body)),
                FAREWELL => {
                    return bincode::deserialize(&body).map_err(|_| ErrorKind::InvalidData.into());
                }
                _ => return Err(ErrorKind::InvalidData.into()),
            }
        }
    }

    pub fn lose(&self, reason: &str) {
        let message = format!("{} was lost: {reason}", self.peer);
        let help = Some("see what became of that process, and start them all again".into());
        self.control.stop(Cause { message, rule: None, help });
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }

    /// A failure is left to the listener, which knows whether the peer said farewell.
    fn send(&self, kind: u8, body: &[u8]) {
        let mut head = [kind; 9];
        head[1..].copy_from_slice(&(body.len() as u64).to_le_bytes());
        let _turn = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        _ = (&self.socket).write_all(&head).and_then(|()| (&self.socket).write_all(body));
    }

    pub fn send_dataflow(&self, bytes: &[u8]) {
        self.send(DATAFLOW, bytes);
    }

    pub fn leave(&self, farewell: &Farewell) {
        self.left.store(true, SeqCst);
        self.send(FAREWELL, &bincode::serialize(farewell).unwrap_or_default());
    }

    /// A stopped process says no more, since what it has computed may be only a part.
    pub fn tell(&self, message: &impl Serialize) -> Result<(), Diagnostic> {
        self.control.check().map_err(|_| self.broken())?;
        let mut bytes = Vec::new();
        bincode::serialize_into(&mut bytes, message).map_err(|_| self.broken())?;
        self.send(MESSAGE, &bytes);
        Ok(())
    }

    pub fn next(&self) -> Result<Frame, Diagnostic> {
        let frames = self.frames.lock().unwrap_or_else(PoisonError::into_inner);
        while !self.control.is_stopped() {
            match frames.recv_timeout(PATIENCE) {
                Ok(frame) => return Ok(frame),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Err(self.broken())
    }

    pub fn hear<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        self.understand(self.next()?)
    }

    pub fn understand<T: DeserializeOwned>(&self, frame: Frame) -> Result<T, Diagnostic> {
        let message = match frame {
            Frame::Message(bytes) => bincode::deserialize(&bytes).ok(),
            Frame::Dataflow(_) => None,
            Frame::Farewell(Farewell { error, .. }) => {
                let error = error.unwrap_or_else(|| "its own messages say why".into());
                return Err(Diagnostic::error(format!("{} gave up: {error}", self.peer)));
            }
        };
        message.ok_or_else(|| self.garbled())
    }

    pub fn garbled(&self) -> Diagnostic {
        self.lose("it sent what cannot be understood");
        self.broken()
    }

    /// Stands in for the cause that the control has.
    fn broken(&self) -> Diagnostic {
        Diagnostic::error(format!("the work with {} was broken off", self.peer))
    }
}
