//! Timely's cluster mode, over the links.
//!
//! Timely closes its streams when a dataflow ends, and panics if one fails. A tunnel lets a link
//! outlive a dataflow, and never fails: the loss of a peer stops the run's control instead.

use std::io::{self, Cursor, Read, Write};
use std::net::Shutdown;
use std::sync::{Arc, OnceLock};

use hindlog_data::control::Halted;
use hindlog_data::rows::Table;
use hindlog_data::threads::cannot_start;
use timely::communication::allocator::ProcessBuilder;
use timely::communication::allocator::zero_copy::initialize::initialize_networking_from_sockets;
use timely::communication::allocator::zero_copy::stream::Stream;
use timely::communication::{AllocatorBuilder, Hooks};

use super::Cluster;
use super::link::{Frame, Link};
use crate::dataflow::{Blueprint, run_on};

struct Tunnel {
    link: Arc<Link>,
    unread: Cursor<Vec<u8>>,
}

impl Tunnel {
    fn through(link: &Arc<Link>) -> Tunnel {
        Tunnel { link: Arc::clone(link), unread: Cursor::default() }
    }
}

impl Read for Tunnel {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.position() == self.unread.get_ref().len() as u64 {
            let Ok(Frame::Dataflow(bytes)) = self.link.next() else {
                self.link.lose("it left the dataflow");
                loop {
                    std::thread::park();
                }
            };
            self.unread = Cursor::new(bytes);
        }
        self.unread.read(buffer)
    }
}

impl Write for Tunnel {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !bytes.is_empty() {
            self.link.send_dataflow(bytes);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for Tunnel {
    fn try_clone(&self) -> io::Result<Tunnel> {
        Ok(Tunnel::through(&self.link))
    }

    fn set_nonblocking(&self, _: bool) -> io::Result<()> {
        Ok(())
    }

    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        self.link.send_dataflow(&[]);
        Ok(())
    }
}

impl Cluster {
    /// Runs a stage as one dataflow on the workers of all processes. Each gives its share of the
    /// inputs, and gets a share of the outputs.
    pub(super) fn run_once(
        &self,
        blueprint: &Blueprint,
        tables: &[Table],
    ) -> Result<Vec<Table>, Halted> {
        if blueprint.stage.outputs.is_empty() {
            return Ok(Vec::new());
        }
        let (workers, mut hooks) = (blueprint.environment.workers, Hooks::default());
        // Timely would keep every buffer that a burst of rows has ever needed.
        hooks.refill.limit = Some(2);
        let local = ProcessBuilder::new_typed_vector(workers, hooks.refill.clone(), None);
        let tunnels = self.links.iter().map(OnceLock::get).map(|it| it.map(Tunnel::through));
        let (builders, threads) = initialize_networking_from_sockets(
            local,
            tunnels.collect(),
            self.process,
            workers,
            hooks,
        )
        .map_err(|error| cannot_start(&self.control, &error.to_string()))?;
        let builders = builders.into_iter().map(AllocatorBuilder::Tcp).collect();
        let outputs = run_on(builders, blueprint, tables);
        if outputs.is_err() {
            // Dropping them would wait for peers that may be gone.
            std::mem::forget(threads);
        }
        outputs
    }
}
