//! Hash-consing that many threads can do at once.
//!
//! Items lie in an append-only vector, so reading one takes no lock and numbers are dense. The way
//! back, from an item to its number, is a set of locked shards. A slot holds a twelve-byte fingerprint
//! that is the whole item for numbers and short texts, so finding those touches nothing else.

use parking_lot::Mutex;

use super::hash::mix;

const SHARDS: usize = 64;

/// Twelve bytes that are equal for equal items.
pub type Fingerprint = [u32; 3];

/// The borrowed form of an item, by which it is looked up.
pub trait Key<T>: Copy {
    fn fingerprint(self) -> Fingerprint;
    /// Whether this is `item`, given that the fingerprints are equal.
    fn confirms<'a>(self, item: impl FnOnce() -> &'a T) -> bool
    where
        T: 'a;
    fn to_item(self) -> T;
}

#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<Table>);

/// Open addressing, at most three quarters full. Unlike a general table it can be asked for the slots of
/// many keys ahead of time, and waiting for memory is nearly all that interning a large file costs.
struct Table {
    /// A power of two of fingerprints, each with its number or `FREE`.
    slots: Vec<(Fingerprint, u32)>,
    len: usize,
}

const FREE: u32 = u32::MAX;

impl Default for Table {
    fn default() -> Self {
        Self { slots: vec![([0; 3], FREE); 8], len: 0 }
    }
}

impl Table {
    #[inline]
    fn home(&self, print: Fingerprint) -> usize {
        hash(print) as usize & (self.slots.len() - 1)
    }

    /// The first slot for `print` that is free, or whose entry `is_it`.
    #[inline]
    fn search(&self, print: Fingerprint, is_it: impl Fn(&(Fingerprint, u32)) -> bool) -> usize {
        let mut at = self.home(print);
        while self.slots[at].1 != FREE && !is_it(&self.slots[at]) {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    fn fill(&mut self, at: usize, entry: (Fingerprint, u32)) {
        (self.slots[at], self.len) = (entry, self.len + 1);
        if 4 * self.len > 3 * self.slots.len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![([0; 3], FREE); 2 * self.slots.len()];
        let (mut old, mut len) = (std::mem::replace(&mut self.slots, larger), 0);
        // Closing up the entries first takes no branch.
        for at in 0..old.len() {
            old[len] = old[at];
            len += usize::from(old[at].1 != FREE);
        }
        for &entry in &old[..len] {
            let at = self.search(entry.0, |_| false);
            self.slots[at] = entry;
        }
    }
}

pub struct Pool<T> {
    items: boxcar::Vec<T>,
    shards: Box<[Shard]>,
}

#[inline]
fn hash([a, b, c]: Fingerprint) -> u64 {
    mix(mix(u64::from(a) | u64::from(b) << 32) ^ u64::from(c))
}

/// The table uses the lowest bits of a hash, so the shard takes higher ones.
#[inline]
fn shard_of(hash: u64) -> usize {
    (hash >> 40) as usize % SHARDS
}

impl<T> Pool<T> {
    pub fn new() -> Self {
        Self { items: boxcar::Vec::new(), shards: (0..SHARDS).map(|_| Shard::default()).collect() }
    }

    pub fn len(&self) -> usize {
        self.items.count()
    }

    pub fn has(&self, number: u32) -> bool {
        self.items.get(number as usize).is_some()
    }

    #[inline]
    pub fn get(&self, number: u32) -> &T {
        &self.items[number as usize]
    }

    #[inline]
    pub fn intern(&self, key: impl Key<T>) -> u32 {
        let print = key.fingerprint();
        self.intern_in(&mut self.shards[shard_of(hash(print))].0.lock(), print, &key)
    }

    /// Interns every key, taking each lock once, and calls `found` with its position and its number.
    pub fn intern_all<K: Key<T>>(&self, keys: &[K], mut found: impl FnMut(usize, u32)) {
        let capacity = keys.len() / SHARDS * 3 / 2;
        let mut by_shard: [Vec<_>; SHARDS] = std::array::from_fn(|_| Vec::with_capacity(capacity));
        for (at, key) in keys.iter().enumerate() {
            let print = key.fingerprint();
            by_shard[shard_of(hash(print))].push((print, at as u32));
        }
        // A shard that another thread holds is put off, so that threads do not queue behind each other.
        let (mut busy, mut numbers) = (Vec::new(), vec![0; keys.len()]);
        let mut fill = |table: &mut Table, wanted: &[(Fingerprint, u32)]| {
            // Reading each slot first, with no branch on what is there, lets the cache misses overlap.
            std::hint::black_box(
                wanted.iter().fold(0, |touched, &(print, _)| touched ^ table.slots[table.home(print)].1),
            );
            for &(print, at) in wanted {
                numbers[at as usize] = self.intern_in(table, print, &keys[at as usize]);
            }
        };
        for (shard, wanted) in self.shards.iter().zip(&by_shard).filter(|(_, wanted)| !wanted.is_empty()) {
            match shard.0.try_lock() {
                Some(mut table) => fill(&mut table, wanted),
                None => busy.push((shard, wanted)),
            }
        }
        for (shard, wanted) in busy {
            fill(&mut shard.0.lock(), wanted);
        }
        numbers.into_iter().enumerate().for_each(|(at, number)| found(at, number));
    }

    #[inline(always)]
    fn intern_in(&self, table: &mut Table, print: Fingerprint, key: &impl Key<T>) -> u32 {
        let at = table.search(print, |&(other, number)| other == print && key.confirms(|| self.get(number)));
        let mut number = table.slots[at].1;
        if number == FREE {
            number = self.items.push(key.to_item()) as u32;
            table.fill(at, (print, number));
        }
        number
    }
}
