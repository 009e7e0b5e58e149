use crate::outputs;

#[test]
fn expressions_compute_as_in_java() {
    for (statements, value) in [
        ("int x = 2147483647; x++;", "-2147483648"),
        ("byte x = 127; x = x + 1;", "-128"),
        ("short x = (short)70000;", "4464"),
        ("int x = 1 + 2 * 3 - 8 / 2 % 3 << 1;", "12"),
        ("int x = -7; x = x / 2 * 10 + x % 2;", "-31"),
        ("int x = 1; x = x++ + x++ * 10;", "21"),
        ("int x = 1; x += x = 5;", "6"),
        ("int x = 0; if (x > 0 && x++ > 0 || x++ > 0) x = 9;", "1"),
        ("int x = (int)-2.9 + (int)pow(2, 3) * (int)sqrt(9);", "22"),
        (
            "int[2][2] m = {{1, 2}, {3, 4}}; int[2] row = m[1]; row[0] = 9; int x = m[1][0] * 10 + row[1];",
            "34",
        ),
        (
            "int x = 0; switch (2) { case 1: x = 1; case 2: x += 2; case 3: x += 3; break; default: x = 9; }",
            "5",
        ),
        ("int x = 0; for (int i = 0; i < 9; i++) { if (i == 1) continue; if (i == 4) break; x += i; }", "5"),
        ("int after = 2, deadline = 3; int x = after * deadline;", "6"),
        ("int x = getAllActors().size() + (self instanceof A ? 10 : 20);", "11"),
    ] {
        assert_eq!(
            outputs(&format!("A() {{ {statements} self.out(x); }}")),
            format!("a.out({value})"),
            "{statements}"
        );
    }
}

#[test]
fn a_variable_and_a_server_may_share_a_name() {
    assert_eq!(outputs("statevars { int out; } A() { out = 3; out(out) after 2; }"), "wait 2; a.out(3)");
}

#[test]
fn a_timer_wraps_wherever_it_is_read() {
    let members = "statevars { Timer t; }
        A() { startTimer(t); delay(2000000000); delay(2000000000); self.out(getTimerValue(t) + 1); }";
    assert_eq!(outputs(members), "wait 4000000000; a.out(-294967295)");
}
