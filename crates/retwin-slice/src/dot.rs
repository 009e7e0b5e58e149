//! Draws a graph and its slice.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use retwin_rdg::{EdgeKind, NodeKind};
use retwin_text::dot_string;

use crate::Slice;

const IN_SLICE: &str = r##"fillcolor="#cfe5ff", color="#2b5d9b""##;
const OBSERVED: &str = r##"fillcolor="#ffd666", color="#8a5a00", penwidth=2.5"##;
const OUTSIDE: &str = r##"fillcolor="#ffffff", color="#b5b5b5", fontcolor="#777777""##;

const NODE_KINDS: [(NodeKind, &str); 6] = [
    (NodeKind::Class, "shape=box3d"),
    (NodeKind::Entry, r#"shape=box, style="filled,rounded,bold""#),
    (NodeKind::Statement, "shape=box"),
    (NodeKind::FormalIn, "shape=ellipse"),
    (NodeKind::ActualIn, r#"shape=ellipse, style="filled,dashed""#),
    (NodeKind::StateVariable, "shape=cylinder"),
];

/// Colour and line style differ together, so that the kinds can be told apart in grey too.
const EDGE_KINDS: [(EdgeKind, &str, &str); 6] = [
    (EdgeKind::Control, "#333333", "style=solid"),
    (EdgeKind::Data, "#0072b2", "style=dashed"),
    (EdgeKind::IntraRebec, "#009e73", "style=dashed, arrowhead=diamond, constraint=false"),
    (EdgeKind::Member, "#777777", "style=dotted"),
    (EdgeKind::Binding, "#b0508f", "style=solid, arrowhead=empty, weight=0"),
    (EdgeKind::Activation, "#d55e00", "penwidth=1.6, weight=0"),
];

pub(crate) struct Drawing<'s, 'a>(pub(crate) &'s Slice<'a>);

impl Display for Drawing<'_, '_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let slice = self.0;
        let observed = self.0.observed_entries();
        writeln!(f, "digraph rdg {{")?;
        writeln!(f, r#"  graph [fontname="Helvetica", nodesep=0.15, ranksep=0.3];"#)?;
        writeln!(
            f,
            r#"  node [fontname="Helvetica", fontsize=11, style=filled, height=0.3, margin="0.08,0.04"];"#
        )?;
        writeln!(f, r#"  edge [fontname="Helvetica", fontsize=9, arrowsize=0.7];"#)?;
        let mut clusters: BTreeMap<Option<&str>, Vec<_>> = BTreeMap::new();
        for node in slice.rdg().nodes() {
            clusters.entry(node.class()).or_default().push(node);
        }
        for (number, (class, nodes)) in clusters.iter().enumerate() {
            writeln!(f, "  subgraph cluster_{number} {{")?;
            writeln!(
                f,
                r##"    label={}; labeljust=l; style="rounded,filled"; color="#c8c8c8"; fillcolor="#fafafa";"##,
                dot_string(class.unwrap_or("main"))
            )?;
            for node in nodes {
                let shape = NODE_KINDS
                    .iter()
                    .find(|(kind, _)| *kind == node.kind())
                    .map_or("shape=box", |(_, shape)| shape);
                let colours = match (observed.contains(&node.id()), slice.contains(node.id())) {
                    (true, _) => OBSERVED,
                    (_, true) => IN_SLICE,
                    _ => OUTSIDE,
                };
                writeln!(
                    f,
                    "    n{} [label={}, {shape}, {colours}];",
                    node.id().index(),
                    dot_string(&node.text())
                )?;
            }
            writeln!(f, "  }}")?;
        }
        for edge in slice.rdg().edges() {
            let (_, colour, style) =
                EDGE_KINDS.iter().find(|(kind, ..)| *kind == edge.kind()).unwrap_or(&EDGE_KINDS[0]);
            let opacity =
                if slice.contains(edge.source()) && slice.contains(edge.target()) { "" } else { "55" };
            write!(
                f,
                r#"  n{} -> n{} [color="{colour}{opacity}", {style}"#,
                edge.source().index(),
                edge.target().index()
            )?;
            if let Some(branch) = &edge.branch() {
                write!(f, r#", label="{branch}""#)?;
            }
            writeln!(f, "];")?;
        }
        legend(f)?;
        writeln!(f, "}}")
    }
}

fn legend(f: &mut Formatter<'_>) -> fmt::Result {
    writeln!(f, "  subgraph cluster_legend {{")?;
    writeln!(f, r##"    label="Legend"; labeljust=l; style=rounded; color="#c8c8c8";"##)?;
    for (i, (name, colours)) in
        [("observed", OBSERVED), ("in the slice", IN_SLICE), ("outside it", OUTSIDE)].iter().enumerate()
    {
        writeln!(f, r#"    colour{i} [label="{name}", shape=box, {colours}];"#)?;
    }
    writeln!(f, "    colour0 -> colour1 -> colour2 [style=invis];")?;
    for (i, ((node, shape), (edge, colour, style))) in NODE_KINDS.iter().zip(EDGE_KINDS).enumerate() {
        let style = style.trim_end_matches(", constraint=false").trim_end_matches(", weight=0");
        writeln!(f, r#"    kind{i} [label="{node}", {shape}, fillcolor=white];"#)?;
        writeln!(
            f,
            r#"    tail{i} [shape=point, width=0.04, height=0.04]; head{i} [label="{edge}", shape=plaintext, style=""];"#
        )?;
        writeln!(
            f,
            r#"    kind{i} -> tail{i} [style=invis]; tail{i} -> head{i} [color="{colour}", {style}];"#
        )?;
    }
    writeln!(f, "  }}")
}
