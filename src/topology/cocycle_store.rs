//! Cocycles as sparse adjacency matrices: a bitset for each vertex that one touches.

use super::TopologyError;

const MEMORY_LIMIT_BYTES: usize = 1 << 30;

/// The row, always empty, of every vertex that a cocycle does not touch.
const EMPTY_ROW: u32 = 0;

/// The positions of a word's set bits, offset by 64 for each word before it.
#[inline(always)]
pub(super) fn members(word_index: usize, mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(64 * word_index + bit)
    })
}

/// A class is known by its slot, which is used again after it dies.
#[derive(Debug, Default)]
pub(super) struct CocycleStore {
    vertices: usize,
    /// Words in a bitset of vertices.
    words: usize,
    /// Bitsets of vertices.
    rows: Vec<u64>,
    free_rows: Vec<u32>,
    /// By slot, then vertex: the row of the vertex's neighbours in that cocycle.
    row_of: Vec<u32>,
    /// By slot: the bitset of vertices that have a row.
    supports: Vec<u64>,
    /// By slot: the place in the filtration of the edge that gave birth to the class.
    births: Vec<usize>,
    /// The bitset of slots in use, with no empty word at its end.
    live: Vec<u64>,
    /// By word of `live`, then vertex: the slots in which the vertex has a row.
    touching: Vec<u64>,
}

impl CocycleStore {
    pub fn reset(&mut self, vertices: usize, words: usize) {
        (self.vertices, self.words) = (vertices, words);
        self.rows.clear();
        self.rows.resize(words, 0);
        self.free_rows.clear();
        self.row_of.clear();
        self.supports.clear();
        self.births.clear();
        self.live.clear();
        self.touching.clear();
    }

    /// How many words a bitset of the live slots has.
    #[inline(always)]
    pub fn slot_words(&self) -> usize {
        self.live.len()
    }

    /// One word of the bitset of the classes that touch `u` or `v`.
    #[inline(always)]
    pub fn touching(&self, word: usize, u: usize, v: usize) -> u64 {
        self.touching[word * self.vertices + u] | self.touching[word * self.vertices + v]
    }

    /// The neighbours of `vertex` in a cocycle. The caller passes `words` so that it can be constant.
    #[inline(always)]
    pub fn row(&self, slot: usize, vertex: usize, words: usize) -> &[u64] {
        &self.rows[self.row_of[slot * self.vertices + vertex] as usize * words..][..words]
    }

    #[inline]
    pub fn contains(&self, slot: usize, u: usize, v: usize) -> bool {
        self.row(slot, u, self.words)[v / 64] >> (v % 64) & 1 == 1
    }

    pub fn birth(&self, slot: usize) -> usize {
        self.births[slot]
    }

    /// Starts a class whose cocycle is the one edge `uv`.
    pub fn open(&mut self, birth: usize, u: usize, v: usize) -> Result<(), TopologyError> {
        let word = self.live.iter().position(|&word| word != u64::MAX);
        let word = word.unwrap_or_else(|| {
            self.live.push(0);
            self.live.len() - 1
        });
        let slot = 64 * word + self.live[word].trailing_ones() as usize;
        self.live[word] |= 1 << (slot % 64);
        if slot == self.births.len() {
            self.births.push(birth);
            self.row_of.resize((slot + 1) * self.vertices, EMPTY_ROW);
            self.supports.resize((slot + 1) * self.words, 0);
            self.touching.resize((word + 1) * self.vertices, 0);
        }
        self.births[slot] = birth;
        self.insert(slot, u, v);
        self.check_memory()
    }

    /// Puts the edge `uv` into a cocycle.
    #[inline(always)]
    pub fn insert(&mut self, slot: usize, u: usize, v: usize) {
        for (from, to) in [(u, v), (v, u)] {
            let start = self.writable_row(slot, from);
            self.rows[start + to / 64] |= 1 << (to % 64);
        }
    }

    /// Adds the cocycle in `source` to that in `target`, modulo 2.
    pub fn add(&mut self, source: usize, target: usize) -> Result<(), TopologyError> {
        for word in 0..self.words {
            for vertex in members(word, self.supports[source * self.words + word]) {
                let from = self.writable_row(source, vertex);
                let to = self.writable_row(target, vertex);
                for offset in 0..self.words {
                    self.rows[to + offset] ^= self.rows[from + offset];
                }
            }
        }
        self.check_memory()
    }

    /// Forgets a class that has died.
    pub fn close(&mut self, slot: usize) {
        let others = !(1 << (slot % 64));
        for word in 0..self.words {
            let support = std::mem::take(&mut self.supports[slot * self.words + word]);
            for vertex in members(word, support) {
                let row = &mut self.row_of[slot * self.vertices + vertex];
                self.rows[*row as usize * self.words..][..self.words].fill(0);
                self.free_rows.push(std::mem::replace(row, EMPTY_ROW));
                self.touching[slot / 64 * self.vertices + vertex] &= others;
            }
        }
        self.live[slot / 64] &= others;
        while self.live.last() == Some(&0) {
            self.live.pop();
        }
    }

    /// Where in `rows` a vertex's own row starts.
    #[inline(always)]
    fn writable_row(&mut self, slot: usize, vertex: usize) -> usize {
        let row = match self.row_of[slot * self.vertices + vertex] {
            EMPTY_ROW => self.allocate_row(slot, vertex),
            row => row,
        };
        row as usize * self.words
    }

    fn allocate_row(&mut self, slot: usize, vertex: usize) -> u32 {
        let row = self.free_rows.pop().unwrap_or_else(|| {
            self.rows.resize(self.rows.len() + self.words, 0);
            (self.rows.len() / self.words - 1) as u32
        });
        self.row_of[slot * self.vertices + vertex] = row;
        self.supports[slot * self.words + vertex / 64] |= 1 << (vertex % 64);
        self.touching[slot / 64 * self.vertices + vertex] |= 1 << (slot % 64);
        row
    }

    fn check_memory(&self) -> Result<(), TopologyError> {
        if size_of_val(&self.rows[..]) + size_of_val(&self.row_of[..]) <= MEMORY_LIMIT_BYTES {
            return Ok(());
        }
        let loops = self.live.iter().map(|word| word.count_ones() as usize);
        Err(TopologyError::TooManyLoops { loops: loops.sum() })
    }
}
