//! Real models with known answers, from `../shared`. Run with `--ignored`; they fail if that folder is missing.

mod afra;
mod corpus;
mod edits;
mod paper;
mod twins;
mod verdicts;
mod verify;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retwin::{Model, Observation};

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(path)
}

fn read(path: &str) -> String {
    let bytes =
        std::fs::read(shared(path)).unwrap_or_else(|error| panic!("cannot read shared/{path}: {error}"));
    retwin::text::decode(&bytes).unwrap().into_owned()
}

fn model(path: &str) -> Model {
    Model::parse(&read(&format!("{path}.rebeca"))).unwrap_or_else(|error| panic!("{path}: {error}"))
}

fn observation(path: &str) -> Observation {
    read(path).parse().unwrap()
}

/// The rows of a folder's index, by column name.
fn index(folder: &str) -> Vec<BTreeMap<String, String>> {
    table(&format!("{folder}/index.tsv"))
}

fn table(path: &str) -> Vec<BTreeMap<String, String>> {
    let text = read(path);
    let mut rows = text.lines().map(|line| line.split('\t').map(str::to_owned));
    let header: Vec<String> = rows.next().unwrap().collect();
    let rows: Vec<_> = rows.map(|row| header.iter().cloned().zip(row).collect()).collect();
    assert!(!rows.is_empty());
    rows
}

fn counts(row: &BTreeMap<String, String>) -> (usize, usize) {
    (row["states"].parse().unwrap(), row["transitions"].parse().unwrap())
}
