//! Small refactorings that must be proved, and near misses that must not.

use retwin_fixtures::model;
use retwin_lts::{Budget, Limits};
use retwin_model::Observed;
use retwin_prove::{Refactoring, prove};

fn gate(capacity: u32, body: &str) -> String {
    format!(
        "reactiveclass Gate({capacity}) {{
           statevars {{ int a; int b; boolean open; }}
           msgsrv pass(int n) {{ {body} self.show(a, b, open); }}
           msgsrv show(int x, int y, boolean z) {{}}
         }}
         main {{ Gate gate():(); }}"
    )
}

fn attempt(old: &str, new: &str) -> Option<Refactoring> {
    let observe = "gate.show".parse::<retwin_model::Observation>().unwrap().with_arguments(true);
    let models = [model(old), model(new)];
    let observed = models.each_ref().map(|model| Observed::new(model, &observe).unwrap());
    prove([(&models[0], &observed[0]), (&models[1], &observed[1])], &Budget::start(&Limits::new())).unwrap()
}

#[test]
fn everyday_refactorings_are_proved_in_both_directions() {
    let pairs = [
        ("if (n < 1) a = 1; else a = 2;", "if (n >= 1) a = 2; else a = 1;"),
        ("if (n < 1) a = 1; else a = 2;", "a = n < 1 ? 1 : 2;"),
        ("if (!(open && n > 3)) b = n;", "if (!open || n <= 3) b = n;"),
        ("if (open) { if (n == 2) a = b; }", "if (open && n == 2) a = b;"),
        ("a = n; b = n;", "int copy = n; b = copy; a = copy;"),
    ];
    for (old, new) in pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]) {
        let proof = attempt(&gate(4, old), &gate(4, new)).unwrap_or_else(|| panic!("{old} and {new}"));
        assert_eq!(proof.procedures, ["Gate.pass"]);
    }
}

#[test]
fn a_difference_at_one_value_is_never_proved() {
    let pairs = [
        ("if (n < 1) a = 1;", "if (n <= 1) a = 1;"),
        // The sum wraps at the largest int.
        ("open = n + 1 > n;", "open = true;"),
        ("a = b; b = a;", "b = a; a = b;"),
        ("a = ?(1, 2);", "a = 1;"),
        ("delay(1);", "delay(2);"),
        // One of them fails where `n` is zero.
        ("a = 7 / n; a = 0;", "a = 0;"),
    ];
    for (old, new) in pairs {
        assert!(attempt(&gate(4, old), &gate(4, new)).is_none(), "{old} and {new}");
    }
}

#[test]
fn a_smaller_queue_is_reported() {
    let proof = attempt(&gate(4, "a = n + 1;"), &gate(3, "a = 1 + n;")).unwrap();
    assert_eq!(proof.lowered_capacities, [("Gate".to_owned(), Some(4), 3)]);
}
