//! What a server remembers of the heads, and when it asks the bucket again.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::{Duration, Instant};

use lru::LruCache;
use parking_lot::Mutex;
use tokio::runtime::Handle;
use tokio::sync::{Mutex as Turn, OwnedMutexGuard};
use tokio::time::timeout;

use super::head::Head;
use super::objects::{Objects, unavailable};
use crate::fault::Result;

const REMEMBERED: NonZeroUsize = NonZeroUsize::new(100_000).unwrap();
/// How long a call waits for the bucket when the cache can answer it.
const PATIENCE: Duration = Duration::from_millis(500);
/// After a wait in vain, such calls do not wait at all for this long.
const IMPATIENCE: Duration = Duration::from_secs(1);

pub struct Heads {
    objects: Arc<Objects>,
    runtime: Handle,
    max_staleness: Duration,
    waited_in_vain: Mutex<Option<Instant>>,
    /// By stem.
    watches: Mutex<LruCache<String, Arc<Watch>>>,
}

#[derive(Default)]
struct Watch {
    state: Mutex<State>,
    /// One request at a time serves all who wait.
    reading: Arc<Turn<()>>,
    writing: Arc<Turn<Option<Instant>>>,
}

#[derive(Default)]
struct State {
    seen: Option<Seen>,
    /// When the last request failed, if it did.
    failed: Option<Instant>,
}

/// A head that was the bucket's at some time between `asked` and `answered`.
struct Seen {
    head: Head,
    asked: Instant,
    answered: Instant,
}

impl Heads {
    pub fn new(objects: Arc<Objects>, runtime: Handle, max_staleness: Duration) -> Heads {
        let watches = Mutex::new(LruCache::sparse(REMEMBERED));
        Heads { objects, runtime, max_staleness, waited_in_vain: Mutex::default(), watches }
    }

    /// `None` if the head is not known well enough. A name in use is read again early, so that no call waits.
    pub fn is_current(&self, stem: &str, revision: u64) -> Option<bool> {
        let watch = self.watches.lock().get(stem)?.clone();
        let (is_current, age) = {
            let state = watch.state.lock();
            let Seen { head, asked, .. } = state.seen.as_ref()?;
            (head.object.is_some() && head.entry.revision == revision, asked.elapsed())
        };
        let is_fresh = age < self.max_staleness;
        if is_fresh && age > self.max_staleness / 2 {
            self.read_in_background(stem, &watch);
        }
        (is_fresh || !is_current).then_some(is_current)
    }

    /// The last head that was seen, however old.
    pub fn remembered(&self, stem: &str) -> Option<Head> {
        let watch = self.watches.lock().get(stem)?.clone();
        watch.state.lock().seen.as_ref().map(|seen| seen.head.clone())
    }

    /// A head that is fresh, and no older than the revision `wanted` if there is such a one.
    /// A caller that `can_do_without` it gets a failure soon if the bucket is slow or down.
    pub async fn read(&self, stem: &str, wanted: u64, can_do_without: bool) -> Result<Head> {
        let (watch, now) = (self.watch(stem), Instant::now());
        let suffices = |seen: &Seen| {
            seen.asked >= now || (now - seen.asked < self.max_staleness && seen.head.entry.revision >= wanted)
        };
        if let Some(seen) = watch.state.lock().seen.as_ref().filter(|seen| suffices(seen)) {
            return Ok(seen.head.clone());
        }
        if !can_do_without {
            return self.read_until(stem, &watch, now, suffices).await;
        }
        self.read_in_background(stem, &watch);
        if self.waited_in_vain.lock().is_some_and(|at| at.elapsed() < IMPATIENCE) {
            return Err(unavailable());
        }
        let waited = timeout(PATIENCE, self.read_until(stem, &watch, now, suffices)).await;
        waited.unwrap_or_else(|_| {
            *self.waited_in_vain.lock() = Some(Instant::now());
            Err(unavailable())
        })
    }

    /// Starts reading a head that will soon be needed, unless it will still be fresh then.
    pub fn anticipate(&self, stem: &str) {
        let watch = self.watch(stem);
        let is_known =
            watch.state.lock().seen.as_ref().is_some_and(|seen| seen.asked.elapsed() < self.max_staleness / 2);
        if !is_known && !self.max_staleness.is_zero() {
            self.read_in_background(stem, &watch);
        }
    }

    /// The head as it is from now on.
    pub async fn read_now(&self, stem: &str) -> Result<Head> {
        let now = Instant::now();
        self.read_until(stem, &self.watch(stem), now, |seen| seen.asked >= now).await
    }

    /// The head with this tag in a listing that was asked for at `asked`, or a later one.
    pub async fn read_listed(&self, stem: &str, e_tag: Option<&str>, asked: Instant) -> Result<Head> {
        let is_listed = |head: &Head| e_tag.is_some() && head.e_tag.as_deref() == e_tag;
        let Some(head) = self.remembered(stem).filter(is_listed) else { return self.read_now(stem).await };
        self.remember(stem, head.clone(), asked);
        Ok(head)
    }

    /// Notes a head that the bucket has shown or taken since `asked`.
    pub fn remember(&self, stem: &str, head: Head, asked: Instant) {
        self.watch(stem).note(head, asked);
    }

    /// This server's writes to a name take turns, so that only those of other servers race. The turn holds the time
    /// of the last one's failure, which those who waited for it share.
    pub async fn turn_to_write(&self, stem: &str) -> OwnedMutexGuard<Option<Instant>> {
        self.watch(stem).writing.clone().lock_owned().await
    }

    fn watch(&self, stem: &str) -> Arc<Watch> {
        self.watches.lock().get_or_insert_ref(stem, Arc::default).clone()
    }

    async fn read_until(
        &self,
        stem: &str,
        watch: &Watch,
        arrived: Instant,
        suffices: impl Fn(&Seen) -> bool,
    ) -> Result<Head> {
        let _turn = watch.reading.lock().await;
        if let Some(seen) = watch.state.lock().seen.as_ref().filter(|seen| suffices(seen)) {
            return Ok(seen.head.clone());
        }
        // Those who waited for a request share its failure, or each would wait through those of all before it.
        if watch.state.lock().failed.is_some_and(|failed| failed >= arrived) {
            return Err(unavailable());
        }
        watch.ask(&self.objects, stem).await
    }

    fn read_in_background(&self, stem: &str, watch: &Arc<Watch>) {
        let Ok(turn) = watch.reading.clone().try_lock_owned() else { return };
        let (objects, stem, watch) = (self.objects.clone(), stem.to_owned(), watch.clone());
        self.runtime.spawn(async move {
            let _ = watch.ask(&objects, &stem).await;
            drop(turn);
        });
    }
}

impl Watch {
    async fn ask(&self, objects: &Objects, stem: &str) -> Result<Head> {
        let asked = Instant::now();
        let answer = Head::read(objects, stem).await;
        self.state.lock().failed = answer.is_err().then(Instant::now);
        Ok(self.note(answer?, asked))
    }

    /// Returns the later of this head and the known one. Answers may arrive out of order.
    fn note(&self, head: Head, asked: Instant) -> Head {
        let mut state = self.state.lock();
        match &mut state.seen {
            Some(seen) if asked < seen.answered && head.order() <= seen.head.order() => {
                seen.asked = seen.asked.max(asked);
                seen.head.clone()
            }
            known => known.insert(Seen { head, asked, answered: Instant::now() }).head.clone(),
        }
    }
}
