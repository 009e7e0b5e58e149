//! The twins and the dependence graphs, where they are small enough to read.

use std::io::{self, Write};
use std::time::Duration;

use retwin::{Observation, Relation, Twin};

use super::{Slices, Twins, matching, note, side_by_side, slice_panels};
use crate::error::Error;
use crate::input::Input;
use crate::limits::Limits;
use crate::output;

const MOST_TRANSITIONS: usize = 200;
const MOST_NODES: usize = 400;
const MOST_EDGES: usize = 1000;
/// A picture is not worth a long wait.
const LONGEST_TWIN: Duration = Duration::from_secs(10);

fn picture(limits: &Limits, dot: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> String {
    match output::draw(limits.deadline, dot) {
        Ok(svg) => format!("<figure>{}</figure>\n", &svg[svg.find("<svg").unwrap_or(svg.len())..]),
        Err(Error::NoGraphviz) => note("Not drawn: Graphviz is not installed."),
        Err(error) => note(format!("Not drawn: {error}.")),
    }
}

pub(super) fn section(
    inputs: &[Input; 2],
    slices: &Slices<'_>,
    observation: &Observation,
    relation: Relation,
    twins: Twins,
    limits: &Limits,
) -> String {
    let mut html = String::new();
    if twins == Twins::Drawn {
        html += "<h2>Twins</h2>\n";
        html += &side_by_side(inputs, |input, _| {
            let builder = Twin::builder(&matching(input, observation))
                .relation(relation)
                .limits(limits.at_most(LONGEST_TWIN));
            match builder.build(input.subject()) {
                Ok(twin) if twin.lts().transition_count() <= MOST_TRANSITIONS => {
                    picture(limits, |out| twin.lts().write_dot(out))
                }
                Ok(twin) => note(format!("Not drawn: it has {} transitions.", twin.lts().transition_count())),
                Err(error) => note(format!("Not drawn: {error}.")),
            }
        });
    }
    let graphs = slice_panels(inputs, slices, |slice, _| match slice.rdg().nodes().len() {
        nodes if nodes <= MOST_NODES && slice.rdg().edges().len() <= MOST_EDGES => {
            picture(limits, |out| out.write_all(slice.to_dot().as_bytes()))
        }
        nodes => note(format!("Not drawn: it has {nodes} nodes. `retwin slice -o FILE.svg` draws it.")),
    });
    format!("{html}<h2>Dependence graphs</h2>\n<div class=\"stacked\">\n{graphs}</div>\n")
}
