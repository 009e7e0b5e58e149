//! Lists of lists in two allocations.

/// Items grouped by a dense key, each group in the order given.
#[derive(Clone, Debug)]
pub struct Groups<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T: Copy> Groups<T> {
    /// Groups the items. Each key must be below `keys`.
    pub fn new(keys: usize, keyed: impl Iterator<Item = (usize, T)> + Clone) -> Self {
        let Some((_, filler)) = keyed.clone().next() else {
            return Self { starts: Vec::new(), items: Vec::new() };
        };
        let mut starts = vec![0u32; keys + 2];
        for (key, _) in keyed.clone() {
            starts[key + 2] += 1;
        }
        for key in 2..starts.len() {
            starts[key] += starts[key - 1];
        }
        let mut items = vec![filler; starts[keys + 1] as usize];
        for (key, item) in keyed {
            items[starts[key + 1] as usize] = item;
            starts[key + 1] += 1;
        }
        Self { starts, items }
    }

    /// The items with this key.
    #[inline]
    pub fn get(&self, key: usize) -> &[T] {
        if self.items.is_empty() {
            &[]
        } else {
            &self.items[self.starts[key] as usize..self.starts[key + 1] as usize]
        }
    }

    /// All items, by key.
    pub fn all(&self) -> &[T] {
        &self.items
    }
}
