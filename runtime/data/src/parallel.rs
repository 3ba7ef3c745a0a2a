//! Work on several threads whose results are used in order.

use std::sync::Mutex;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread;

/// Room for terms and plans that are nested as deep as their limits allow.
pub const STACK: usize = 256 << 20;

/// Gives `take` the result of `work` for each item, in order. The threads draw items in turns, and
/// keep only a few ahead of `take`, which may stop early.
pub fn map_in_order<T, R: Send, A>(
    items: impl Iterator<Item = T> + Send,
    threads: usize,
    work: impl Fn(T) -> R + Sync,
    take: impl FnOnce(&mut dyn Iterator<Item = R>) -> A,
) -> A {
    let threads = threads.min(items.size_hint().1.unwrap_or(usize::MAX));
    if threads <= 1 {
        return take(&mut items.map(work));
    }
    let items = Mutex::new(items.fuse());
    let serve = |queue: SyncSender<Receiver<R>>| {
        while let Ok(mut items) = items.lock() {
            let (promise, result) = sync_channel(1);
            if queue.send(result).is_err() {
                return;
            }
            let Some(item) = items.next() else { return };
            drop(items);
            _ = promise.send(work(item));
        }
    };
    thread::scope(|scope| {
        let (queue, results) = sync_channel(4 * threads);
        let mut started = false;
        for _ in 0..threads {
            let queue = queue.clone();
            // A thread that cannot start leaves its share to the others.
            let builder = thread::Builder::new().stack_size(STACK);
            started |= builder.spawn_scoped(scope, || serve(queue)).is_ok();
        }
        drop(queue);
        if !started {
            return take(&mut std::iter::from_fn(|| items.lock().ok()?.next()).map(&work));
        }
        take(&mut results.into_iter().map_while(|result| result.recv().ok()))
    })
}

/// The result of `work` for each item, in order.
pub fn map<T, R: Send>(
    items: impl Iterator<Item = T> + Send,
    threads: usize,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    map_in_order(items, threads, work, |results| results.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_endless_work_can_be_left() {
        for threads in [1, 2, 7] {
            let first: Vec<u64> =
                map_in_order(0.., threads, |n| n * 2, |it| it.take(500).collect());
            assert!(first.into_iter().eq((0..1000).step_by(2)));
            assert_eq!(map(0..3, threads, |n| n + 1), [1, 2, 3]);
        }
    }

    #[test]
    #[should_panic]
    fn a_panic_is_not_taken_for_the_end() {
        map(0..100, 3, |n| assert_ne!(n, 50));
    }
}
