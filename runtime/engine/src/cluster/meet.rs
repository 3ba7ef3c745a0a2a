//! How the processes find each other, and make sure that they have the same job.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use hindlog_compiler::diagnostic::Diagnostic;
use hindlog_compiler::ir::program::Program;
use hindlog_compiler::schema::RelId;
use xxhash_rust::xxh3::Xxh3;

use super::Cluster;
use super::link::Link;

/// The greeting, the frames and the form of the terms must be the same in every version, or a
/// difference of versions could not be named.
const GREETING: [u8; 8] = *b"hindlog\n";
const RETRY: Duration = Duration::from_millis(5);
/// How long one try at a connection may take, and how long a caller has to introduce itself.
const ATTEMPT: Duration = Duration::from_secs(2);

/// Something that all processes must have in common: its name, and its value.
pub type Term = (String, String);

pub fn addresses(text: &str) -> Result<Vec<String>, Diagnostic> {
    let mut hosts = Vec::<String>::new();
    for (line, host) in (1..).zip(text.lines().map(str::trim)).filter(|it| !it.1.is_empty()) {
        let is_port = |port: &str| port.parse::<u16>().is_ok_and(|port| port > 0);
        let fault = match host.rsplit_once(':') {
            _ if hosts.iter().any(|known| known == host) => "is there twice",
            Some((name, port)) if !name.is_empty() && is_port(port) => {
                hosts.push(host.into());
                continue;
            }
            _ => "is not `host:port`",
        };
        let host = host.escape_debug();
        return Err(Diagnostic::error(format!("line {line} of the hosts file, `{host}`, {fault}")));
    }
    Ok(hosts)
}

impl Cluster {
    /// Connects to every peer within `patience`, and compares the version, the `build`, the
    /// program, the contents of the input and `options` with each.
    pub fn meet(
        &self,
        patience: Duration,
        build: &str,
        program: &Program,
        files: Vec<(RelId, PathBuf)>,
        options: Vec<Term>,
    ) -> Result<(), Diagnostic> {
        self.control.begin("connecting", 0);
        self.connect(patience)?;
        self.agree(vec![("the version".into(), env!("CARGO_PKG_VERSION").into())])?;
        self.agree(vec![("the build".into(), build.into())])?;
        let mut text = Xxh3::new();
        for file in program.sources.files() {
            text.update(&(file.text.len() as u64).to_le_bytes());
            text.update(file.text.as_bytes());
        }
        // Constants are among the options, and may be among the sources too.
        self.agree(options)?;
        self.agree(vec![("the program".into(), format!("hash {:016x}", text.digest()))])?;
        let mut terms: Vec<Term> = (program.relations.iter())
            .map(|it| (format!("the input of `{}`", it.name), String::new()))
            .collect();
        for (rel, path) in files {
            let name = path.file_name().unwrap_or_default().display();
            terms[rel].1 += &format!(" {name} with hash {:016x}", self.fingerprint(&path)?);
        }
        self.agree(terms)
    }

    fn fingerprint(&self, path: &Path) -> Result<u64, Diagnostic> {
        let unreadable = |error| {
            Diagnostic::error(format!("{}: cannot read this file: {error}", path.display()))
        };
        if path == Path::new("-") || !path.metadata().map_err(unreadable)?.is_file() {
            let error = format!("`{}` is not a file that every process can read", path.display());
            return Err(Diagnostic::error(error).help("with --hosts, no input can be a pipe"));
        }
        let mut file = std::fs::File::open(path).map_err(unreadable)?;
        let (mut hash, mut buffer) = (Xxh3::new(), vec![0; 1 << 16]);
        while !self.control.is_stopped()
            && let read @ 1.. = file.read(&mut buffer).map_err(unreadable)?
        {
            hash.update(&buffer[..read]);
        }
        Ok(hash.digest())
    }

    /// If any two processes differ, then each differs from some other, so all fail here.
    pub(super) fn agree(&self, terms: Vec<Term>) -> Result<(), Diagnostic> {
        let all = self.pool(terms)?;
        let own = &all[self.process];
        let Some(peer) = all.iter().position(|terms| terms != own) else { return Ok(()) };
        let shown = |value: &str| if value.is_empty() { "none" } else { value.trim() }.to_owned();
        let difference = match own.iter().zip(&all[peer]).find(|(here, there)| here != there) {
            Some(((name, here), (_, there))) => {
                format!("{name}: {} there, {} here", shown(there), shown(here))
            }
            None => "its build".into(),
        };
        let error = Diagnostic::error(format!("{} differs in {difference}", self.name(peer)));
        Err(error.help("give every process the same build, program, input and options"))
    }

    /// Each process calls those before it, and is called by those after it.
    fn connect(&self, patience: Duration) -> Result<(), Diagnostic> {
        let (started, own) = (Instant::now(), &self.hosts[self.process]);
        let listener = TcpListener::bind(own)
            .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
            .map_err(|error| Diagnostic::error(format!("cannot listen on {own}: {error}")))?;
        let missing = |peer: &usize| *peer != self.process && self.links[*peer].get().is_none();
        let mut failure = None;
        while let Some(peer) = (0..self.hosts.len()).find(missing) {
            let left = patience.saturating_sub(started.elapsed());
            if left.is_zero() || self.control.is_stopped() {
                let message = format!("{} did not come within {patience:?}", self.name(peer));
                let error = Diagnostic::error(message)
                    .help("start every process of the hosts file, or raise --connect-timeout");
                return Err(Diagnostic { notes: failure.into_iter().collect(), ..error });
            }
            let calling = peer < self.process;
            let greeted = if calling {
                call(&self.hosts[peer], left).and_then(|socket| self.greet(socket, left))
            } else {
                listener.accept().and_then(|(socket, _)| self.greet(socket, left.min(ATTEMPT)))
            };
            failure = None;
            match greeted {
                Ok((socket, who, count)) => {
                    let fits = if calling { who == peer } else { who > self.process };
                    if count != self.hosts.len() || who >= count || !fits || !missing(&who) {
                        let message = format!(
                            "a peer says that it is process {who} of {count}, \
                             which does not fit this hosts file"
                        );
                        let help = "give every process the same file, and its own --process";
                        return Err(Diagnostic::error(message).help(help));
                    }
                    let unfit = |error| Diagnostic::error(format!("cannot connect: {error}"));
                    let link = Link::open(socket, self.name(who), &self.control).map_err(unfit)?;
                    _ = self.links[who].set(link);
                }
                Err(error) => {
                    failure = calling.then(|| format!("the last try gave: {error}"));
                    std::thread::sleep(RETRY);
                }
            }
        }
        Ok(())
    }

    /// Gives the other side's number, and how many processes it knows of.
    fn greet(
        &self,
        mut socket: TcpStream,
        wait: Duration,
    ) -> io::Result<(TcpStream, usize, usize)> {
        socket.set_nonblocking(false)?;
        socket.set_read_timeout(Some(wait))?;
        let [process, count] = [self.process, self.hosts.len()].map(|n| (n as u64).to_le_bytes());
        socket.write_all([GREETING, process, count].as_flattened())?;
        let mut reply = [[0; 8]; 3];
        socket.read_exact(reply.as_flattened_mut())?;
        // A call to a free port of this machine can be connected to itself.
        if reply[0] != GREETING || socket.local_addr()? == socket.peer_addr()? {
            return Err(io::Error::other("what answers there is not hindlog"));
        }
        let [_, process, count] = reply.map(|bytes| u64::from_le_bytes(bytes) as usize);
        Ok((socket, process, count))
    }
}

fn call(host: &str, wait: Duration) -> io::Result<TcpStream> {
    let mut socket = Err(io::Error::other("the name has no address"));
    for address in host.to_socket_addrs()? {
        socket = socket.or_else(|_| TcpStream::connect_timeout(&address, wait.min(ATTEMPT)));
    }
    socket
}
