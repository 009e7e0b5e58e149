//! A directed graph with labelled vertices and edges. It knows no Rebeca.

retwin_text::ids! {
    pub(crate) struct Vertex;
    /// Equal for vertices with equal contents.
    pub(crate) struct Label;
    /// Equal for edges with equal roles.
    pub(crate) struct Role;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Arc {
    pub(crate) to: Vertex,
    pub(crate) from: Vertex,
    pub(crate) role: Role,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Graph {
    pub(crate) labels: Vec<Label>,
    /// No arc occurs twice.
    pub(crate) arcs: Vec<Arc>,
}

impl Graph {
    /// Whether `image` is a bijection onto `other` that preserves every label and every arc. A match is
    /// reported only after this check, so no fault in the search can make one up.
    pub(crate) fn maps_onto(&self, other: &Self, image: &[Vertex]) -> bool {
        let mut is_hit = vec![false; other.labels.len()];
        let keeps_labels = self.labels.len() == other.labels.len()
            && image.len() == self.labels.len()
            && (self.labels.iter().zip(image)).all(|(label, v)| {
                other.labels[v.index()] == *label && !std::mem::replace(&mut is_hit[v.index()], true)
            });
        keeps_labels && {
            let map =
                |arc: &Arc| Arc { to: image[arc.to.index()], from: image[arc.from.index()], role: arc.role };
            let mut mapped = self.arcs.iter().map(map).collect::<Vec<_>>();
            let mut theirs = other.arcs.clone();
            mapped.sort_unstable();
            theirs.sort_unstable();
            mapped == theirs
        }
    }
}
