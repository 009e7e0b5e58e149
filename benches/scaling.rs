//! Time and peak memory of the static check from text, on models ten times apart in size.

use divan::{AllocProfiler, Bencher};
use retwin::{Check, Model};
use retwin_benches::Workload;

#[global_allocator]
static ALLOCATOR: AllocProfiler = AllocProfiler::system();

const SIZES: [usize; 3] = [100, 1000, 10_000];

fn main() {
    divan::main();
}

/// The revision has one procedure elsewhere, so that the graphs are not identical and colour refinement runs.
fn check(bencher: Bencher, Workload { text, observation }: Workload) {
    let mut tree = retwin::syntax::parse(&text).unwrap();
    let old = tree.to_string();
    tree.classes.rotate_left(1);
    tree.classes[0].members.rotate_right(1);
    let new = tree.to_string();
    let check = Check::new(&observation).static_only(true);
    bencher.bench(|| {
        assert!(
            check.run(&Model::parse(&old).unwrap(), &Model::parse(&new).unwrap()).unwrap().is_equivalent()
        )
    });
}

#[divan::bench(args = SIZES, sample_count = 20)]
fn classes(bencher: Bencher, count: usize) {
    check(bencher, retwin_benches::many_classes(count));
}

#[divan::bench(args = SIZES, sample_count = 20)]
fn statements_in_a_server(bencher: Bencher, count: usize) {
    check(bencher, retwin_benches::long_server(count));
}

#[divan::bench(args = SIZES, sample_count = 20)]
fn writers_and_readers(bencher: Bencher, count: usize) {
    check(bencher, retwin_benches::shared_variable(count));
}
