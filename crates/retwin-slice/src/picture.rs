//! Draws the slice alone, small enough to read on a screen.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::{self, Display, Formatter};

use retwin_rdg::{EdgeKind, Node, NodeId, NodeKind};
use retwin_text::{dot_label, dot_string};

use crate::Slice;

/// A larger slice is drawn with one box for each procedure. With more arrows than that, most of those for data are left out.
const MOST_NODES: usize = 40;
/// Labels are broken at about so many characters.
const LINE_WIDTH: usize = 26;
/// A procedure's box lists so many of its lines that differ.
const MOST_LISTED: usize = 3;

const PLAIN: &str = "#cfe5ff";
const OBSERVED: &str = "#ffd666";
const CHANGED: &str = "#ffb3a8";

const CONTROL: (&str, &str) = ("control", "#333333");
const DATA: (&str, &str) = ("data", "#0072b2");
const MESSAGE: (&str, &str) = ("message", "#d55e00");

pub(crate) struct Picture<'s, 'a> {
    pub(crate) slice: &'s Slice<'a>,
    /// The numbers of the lines to mark.
    pub(crate) changed: &'s [usize],
}

type Arrow = (NodeId, NodeId, (&'static str, &'static str));

/// Keeps the arrows that `is_kept`, and of the others enough for every box to lead to what is observed.
fn thin_out(
    arrows: &mut BTreeSet<Arrow>,
    observed: impl Iterator<Item = NodeId>,
    is_kept: impl Fn(&Arrow) -> bool,
) {
    let mut into: BTreeMap<NodeId, Vec<Arrow>> = BTreeMap::new();
    for arrow in arrows.iter() {
        into.entry(arrow.1).or_default().push(*arrow);
    }
    arrows.retain(&is_kept);
    let mut joined = BTreeSet::new();
    // Each box with the arrow that would join it. Those that need no further arrow go first.
    let mut open: VecDeque<(NodeId, Option<Arrow>)> = observed.map(|id| (id, None)).collect();
    while let Some((id, arrow)) = open.pop_front() {
        if joined.insert(id) {
            arrows.extend(arrow);
            for arrow in into.get(&id).into_iter().flatten() {
                if is_kept(arrow) {
                    open.push_front((arrow.0, None))
                } else {
                    open.push_back((arrow.0, Some(*arrow)))
                }
            }
        }
    }
}

fn style(kind: EdgeKind) -> Option<(&'static str, &'static str)> {
    match kind {
        EdgeKind::Control => Some(CONTROL),
        EdgeKind::Data | EdgeKind::IntraRebec => Some(DATA),
        EdgeKind::Activation => Some(MESSAGE),
        // The message stands for its arguments, so bindings are not drawn.
        _ => None,
    }
}

fn scope(node: &Node<'_>) -> String {
    match (node.class(), node.procedure()) {
        (Some(class), Some(procedure)) => format!("{class}.{procedure}"),
        (class, _) => class.unwrap_or("main").to_owned(),
    }
}

impl Picture<'_, '_> {
    fn line(&self, node: &Node<'_>) -> usize {
        self.slice.rdg().model().source().location(node.span()).line()
    }

    fn is_changed(&self, node: &Node<'_>) -> bool {
        self.slice.rdg().model().source().lines_of(node.span()).any(|line| self.changed.contains(&line))
    }

    /// The line and the whole text of a node, as a DOT string.
    fn label(&self, node: &Node<'_>) -> String {
        let source = self.slice.rdg().model().source().snippet(node.span());
        let text = if node.kind() == NodeKind::Entry {
            node.text()
        } else {
            source.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        dot_label(&format!("{}: {text}", self.line(node)), LINE_WIDTH)
    }

    /// Statements and entries. An argument is drawn as its statement, and a parameter as its entry.
    fn boxes(&self) -> BTreeMap<NodeId, Node<'_>> {
        let nodes: Vec<Node<'_>> = self.slice.nodes().filter(|node| node.procedure().is_some()).collect();
        let is_whole = |node: &Node<'_>| matches!(node.kind(), NodeKind::Entry | NodeKind::Statement);
        let mut wholes = BTreeMap::new();
        for node in nodes.iter().filter(|node| is_whole(node)) {
            wholes.entry((scope(node), node.span().start())).or_insert(*node);
        }
        let mut boxes = BTreeMap::new();
        for node in &nodes {
            if let Some((_, whole)) = wholes.range(..=(scope(node), node.span().start())).next_back() {
                boxes.insert(node.id(), *whole);
            }
        }
        boxes
    }

    fn statements(
        &self,
        f: &mut Formatter<'_>,
        groups: &BTreeMap<String, BTreeMap<NodeId, Node<'_>>>,
        observed: &[NodeId],
    ) -> fmt::Result {
        for (number, (name, nodes)) in groups.iter().enumerate() {
            writeln!(
                f,
                r##"  subgraph cluster_{number} {{ label={}; labeljust=l; style=rounded; color="#b5b5b5";"##,
                dot_string(name)
            )?;
            for (id, node) in nodes {
                let colour = if self.is_changed(node) {
                    CHANGED
                } else if observed.contains(id) {
                    OBSERVED
                } else {
                    PLAIN
                };
                let text = self.label(node);
                writeln!(f, r#"    n{} [label={text}, fillcolor="{colour}"];"#, id.index())?;
            }
            writeln!(f, "  }}")?;
        }
        Ok(())
    }

    fn procedures(
        &self,
        f: &mut Formatter<'_>,
        groups: &BTreeMap<String, BTreeMap<NodeId, Node<'_>>>,
        observed: &[NodeId],
    ) -> fmt::Result {
        for (name, nodes) in groups {
            let Some((first, entry)) = nodes.first_key_value() else { continue };
            let mut text =
                dot_string(&format!("{name}\nline {}, {} in the slice", self.line(entry), nodes.len()));
            let changed: Vec<_> = nodes.values().filter(|node| self.is_changed(node)).collect();
            for node in changed.iter().take(MOST_LISTED) {
                text += &format!(r#" + "\n" + {}"#, self.label(node));
            }
            if changed.len() > MOST_LISTED {
                text += &format!(r#" + "\nand {} more changed""#, changed.len() - MOST_LISTED);
            }
            let is_observed = nodes.keys().any(|id| observed.contains(id));
            let colour = if !changed.is_empty() {
                CHANGED
            } else if is_observed {
                OBSERVED
            } else {
                PLAIN
            };
            writeln!(f, r#"  n{} [label={text}, fillcolor="{colour}"];"#, first.index())?;
        }
        Ok(())
    }
}

impl Display for Picture<'_, '_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let boxes = self.boxes();
        let mut groups: BTreeMap<String, BTreeMap<NodeId, Node<'_>>> = BTreeMap::new();
        for node in boxes.values() {
            groups.entry(scope(node)).or_default().insert(node.id(), *node);
        }
        let is_overview = groups.values().map(BTreeMap::len).sum::<usize>() > MOST_NODES;
        writeln!(f, "digraph slice {{")?;
        writeln!(
            f,
            r#"  graph [fontname="Helvetica", fontsize=11, nodesep=0.2, ranksep=0.28, newrank=true];"#
        )?;
        writeln!(
            f,
            r##"  node [fontname="Helvetica", fontsize=11, shape=box, style="filled,rounded", color="#566170", height=0.3, margin="0.08,0.04"];"##
        )?;
        writeln!(f, "  edge [arrowsize=0.6];")?;
        let observed = self.slice.observed_entries();
        if is_overview {
            self.procedures(f, &groups, &observed)?
        } else {
            self.statements(f, &groups, &observed)?
        }
        let drawn = |id: NodeId| {
            let whole = boxes.get(&id)?;
            if is_overview { groups[&scope(whole)].keys().next().copied() } else { Some(whole.id()) }
        };
        let mut arrows = BTreeSet::new();
        for edge in self.slice.edges() {
            if let (Some(from), Some(to), Some(style)) =
                (drawn(edge.source()), drawn(edge.target()), style(edge.kind()))
                && (from != to || style == MESSAGE)
            {
                arrows.insert((from, to, style));
            }
        }
        let all_arrows = arrows.len();
        if is_overview && arrows.len() > MOST_NODES {
            // Nearly all procedures of a class share data, and those arrows would hide the messages.
            let is_changed =
                |id: &NodeId| groups[&scope(&boxes[id])].values().any(|node| self.is_changed(node));
            thin_out(&mut arrows, observed.iter().filter_map(|&id| drawn(id)), |(from, _, style)| {
                *style == MESSAGE || is_changed(from)
            });
        }
        let omission = match all_arrows - arrows.len() {
            0 => String::new(),
            count => format!(
                "<td><i>{} within classes left out</i></td>",
                retwin_text::counted(count, "more arrow")
            ),
        };
        for (from, to, style) in arrows {
            let dashes = if style == DATA { "dashed" } else { "solid" };
            writeln!(f, r#"  n{} -> n{} [color="{}", style={dashes}];"#, from.index(), to.index(), style.1)?;
        }
        let fills = [("in the slice", PLAIN), ("observed", OBSERVED), ("changed", CHANGED)];
        let fills = fills[..2 + usize::from(!self.changed.is_empty())]
            .iter()
            .map(|(name, colour)| format!(r#"<td bgcolor="{colour}">{name}</td>"#));
        let lines = [CONTROL, DATA, MESSAGE]
            .map(|(name, colour)| format!(r#"<td><font color="{colour}">&#8594; {name}</font></td>"#));
        writeln!(
            f,
            r#"  label=<<table border="0" cellspacing="4"><tr>{}{omission}</tr></table>>;"#,
            fills.chain(lines).collect::<String>()
        )?;
        writeln!(f, "}}")
    }
}
