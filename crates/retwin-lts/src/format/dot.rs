//! Draws a system.

use std::io::{self, Write};

use retwin_text::dot_label;

use crate::{Label, Lts};

const LINE_WIDTH: usize = 48;

impl Lts {
    /// Writes the system in DOT. Give it a buffered writer.
    pub fn write_dot(&self, mut writer: impl Write) -> io::Result<()> {
        writeln!(writer, "digraph lts {{")?;
        writeln!(writer, r#"  graph [nodesep=0.35, ranksep=0.35];"#)?;
        writeln!(
            writer,
            r##"  node [shape=circle, style=filled, fillcolor="#eef3fa", fontname="Helvetica", fontsize=10, width=0.35, margin=0];"##
        )?;
        writeln!(writer, r#"  edge [fontname="Helvetica", fontsize=10, arrowsize=0.7];"#)?;
        writeln!(writer, r#"  start [shape=point, width=0.08, fillcolor=black];"#)?;
        writeln!(writer, "  start -> {};", self.initial())?;
        for idle in self.graph.states().filter(|&state| self.graph.edges(state).is_empty()) {
            writeln!(writer, r#"  {idle} [shape=doublecircle, xlabel="idle"];"#)?;
        }
        for transition in self.transitions() {
            let style = match transition.label {
                Label::Internal => r##"color="#8a8a8a", fontcolor="#666666""##,
                Label::Action(_) => r##"color="#222222""##,
                Label::Wait(_) => r##"style=dashed, color="#0072b2", fontcolor="#0072b2""##,
            };
            let text = dot_label(&format!(" {} ", transition.label), LINE_WIDTH);
            writeln!(writer, "  {} -> {} [label={text}, {style}];", transition.source, transition.target)?;
        }
        writeln!(writer, "}}")
    }
}
