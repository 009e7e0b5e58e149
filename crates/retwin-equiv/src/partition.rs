//! Colour refinement on the disjoint union of two graphs, in O(m log n), with undo.

use retwin_rdg::flow::Groups;

use crate::graph::{Graph, Vertex};

/// A cell holds the vertices at the same range of positions on both sides.
#[derive(Clone, Copy)]
struct Cell {
    start: usize,
    end: usize,
    /// The cell that it was split from the end of.
    parent: usize,
    is_queued: bool,
}

struct Side {
    /// The neighbours of each vertex, each with a mix of the arc's role and direction.
    neighbours: Groups<(Vertex, u64)>,
    order: Vec<Vertex>,
    position: Vec<u32>,
    cell: Vec<u32>,
    weight: Vec<u64>,
}

fn mix(value: u64) -> u64 {
    let value =
        (value ^ (value >> 30)).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    // Kept odd and small, so that a sum is never zero.
    (((value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb)) >> 32) | 1
}

impl Side {
    fn new(graph: &Graph) -> Self {
        let count = graph.labels.len();
        let ends = graph.arcs.iter().flat_map(|arc| {
            let role = 2 * arc.role.index() as u64;
            [(arc.from.index(), (arc.to, mix(role))), (arc.to.index(), (arc.from, mix(role + 1)))]
        });
        Self {
            neighbours: Groups::new(count, ends),
            order: (0..count).map(Vertex::new).collect(),
            position: (0..count as u32).collect(),
            cell: vec![0; count],
            weight: vec![0; count],
        }
    }

    fn move_to(&mut self, vertex: Vertex, position: usize) {
        let from = self.position[vertex.index()];
        let displaced = self.order[position];
        self.order.swap(from as usize, position);
        self.position[displaced.index()] = from;
        self.position[vertex.index()] = position as u32;
    }
}

/// A touched vertex, sorted so that those which stay together are adjacent.
type Touch = (u32, u64, Vertex);

pub(crate) struct Partition {
    sides: [Side; 2],
    cells: Vec<Cell>,
    queue: Vec<usize>,
    touched: [Vec<Touch>; 2],
    /// Arcs looked at so far.
    pub(crate) work: usize,
}

impl Partition {
    /// The coarsest stable partition, unless it shows that the graphs differ. They must be of one size.
    pub(crate) fn new(old: &Graph, new: &Graph) -> Option<Self> {
        let whole = Cell { start: 0, end: old.labels.len(), parent: 0, is_queued: true };
        let touched = [old, new].map(|graph| {
            graph
                .labels
                .iter()
                .enumerate()
                .map(|(v, label)| (0, label.index() as u64, Vertex::new(v)))
                .collect()
        });
        let mut partition = Self {
            sides: [Side::new(old), Side::new(new)],
            cells: vec![whole],
            queue: vec![0],
            touched,
            work: 0,
        };
        (partition.split_touched() && partition.refine()).then_some(partition)
    }

    /// The new graph's vertices that `vertex` of the old could be.
    pub(crate) fn candidates(&self, vertex: Vertex) -> &[Vertex] {
        let cell = self.cells[self.sides[0].cell[vertex.index()] as usize];
        &self.sides[1].order[cell.start..cell.end]
    }

    pub(crate) fn may_pair(&self, old: Vertex, new: Vertex) -> bool {
        self.sides[0].cell[old.index()] == self.sides[1].cell[new.index()]
    }

    pub(crate) fn mark(&self) -> usize {
        self.cells.len()
    }

    /// Gives two vertices of one cell a cell of their own. False if that leads to a contradiction.
    pub(crate) fn pair(&mut self, old: Vertex, new: Vertex) -> bool {
        let cell = self.sides[0].cell[old.index()];
        self.touched = [vec![(cell, 1, old)], vec![(cell, 1, new)]];
        self.split_touched() && self.refine()
    }

    pub(crate) fn undo(&mut self, mark: usize) {
        for cell in self.queue.drain(..) {
            self.cells[cell].is_queued = false;
        }
        while self.cells.len() > mark
            && let Some(Cell { start, end, parent, .. }) = self.cells.pop()
        {
            self.cells[parent].end = end;
            self.work += end - start;
            for side in &mut self.sides {
                for vertex in &side.order[start..end] {
                    side.cell[vertex.index()] = parent as u32;
                }
            }
        }
    }

    fn refine(&mut self) -> bool {
        while let Some(splitter) = self.queue.pop() {
            self.cells[splitter].is_queued = false;
            let Cell { start, end, .. } = self.cells[splitter];
            for (side, touched) in self.sides.iter_mut().zip(&mut self.touched) {
                touched.clear();
                for &(neighbour, weight) in
                    side.order[start..end].iter().flat_map(|vertex| side.neighbours.get(vertex.index()))
                {
                    if side.weight[neighbour.index()] == 0 {
                        touched.push((side.cell[neighbour.index()], 0, neighbour));
                    }
                    side.weight[neighbour.index()] += weight;
                    self.work += 1;
                }
                for touch in touched.iter_mut() {
                    touch.1 = std::mem::take(&mut side.weight[touch.2.index()]);
                }
            }
            if !self.split_touched() {
                return false;
            }
        }
        true
    }

    /// Splits each cell by the weights of its touched vertices. False if the two sides would not split alike.
    fn split_touched(&mut self) -> bool {
        let [mut old, mut new] = std::mem::take(&mut self.touched);
        old.sort_unstable();
        new.sort_unstable();
        let is_balanced =
            old.iter().map(|touch| (touch.0, touch.1)).eq(new.iter().map(|touch| (touch.0, touch.1)));
        if is_balanced {
            let mut rest = &new[..];
            for group in old.chunk_by(|a, b| a.0 == b.0) {
                let theirs;
                (theirs, rest) = rest.split_at(group.len());
                self.split([group, theirs]);
            }
        }
        self.touched = [old, new];
        is_balanced
    }

    fn split(&mut self, touched: [&[Touch]; 2]) {
        let parent = touched[0][0].0 as usize;
        let first_new = self.cells.len();
        let mut done = 0;
        for length in touched[0].chunk_by(|a, b| a.1 == b.1).map(<[Touch]>::len) {
            let Cell { start, end, .. } = self.cells[parent];
            if length == end - start {
                break;
            }
            for (side, touched) in self.sides.iter_mut().zip(touched) {
                for (offset, &(_, _, vertex)) in touched[done..done + length].iter().enumerate() {
                    side.move_to(vertex, end - length + offset);
                    side.cell[vertex.index()] = self.cells.len() as u32;
                }
            }
            self.cells[parent].end -= length;
            self.cells.push(Cell { start: end - length, end, parent, is_queued: false });
            done += length;
        }
        // Hopcroft's rule: once the whole has served as a splitter, its largest part need not.
        let parts = std::iter::once(parent).chain(first_new..self.cells.len());
        let largest = parts.clone().max_by_key(|&part| self.cells[part].end - self.cells[part].start);
        let spared = if self.cells[parent].is_queued { Some(parent) } else { largest };
        for part in parts.filter(|&part| Some(part) != spared) {
            self.cells[part].is_queued = true;
            self.queue.push(part);
        }
    }
}
