//! Differences as data, in the form that `docs/cli.md` promises.

use retwin_text::object;
use serde::{Serialize, Serializer};

use crate::{ChainEnd, Difference, Site};

impl Serialize for Site {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Site" {
            line: self.location().line(),
            column: self.location().column(),
            scope: self.scope(),
            text: self.text(),
        })
    }
}

impl Serialize for Difference {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        object!(serializer, "Difference" {
            kind: self.kind().to_string(),
            old: self.in_old(),
            new: self.in_new(),
            chain: self.chain(),
            reaches: match self.chain_end() {
                ChainEnd::Observed => "observed",
                ChainEnd::ZeroTimeCycle => "zero-time-cycle",
            },
        })
    }
}
