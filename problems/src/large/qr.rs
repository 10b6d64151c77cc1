//! Sparse least squares by Givens rotations, one row at a time. It shares no code with the solvers,
//! so that it can check them.

/// The entries of a row, as (column, value) in order of column.
pub(super) type Row = Vec<(usize, f64)>;

/// R and Qᵀb of a system Ax ≈ b in which A has full column rank.
pub(super) struct Qr {
    /// Row j of R begins with its diagonal entry, and comes with entry j of Qᵀb.
    rows: Vec<(Row, f64)>,
}

impl Qr {
    /// Factorises the system whose rows are given with their entries of b.
    pub fn new(columns: usize, mut system: Vec<(Row, f64)>) -> Self {
        // Taking rows by their first column keeps a band narrow. Taking heavy rows first keeps
        // their rounding errors out of the light ones.
        let weight = |row: &Row| row.iter().map(|entry| entry.1.abs()).sum::<f64>();
        let first = |row: &Row| row.first().map(|entry| entry.0);
        system.sort_by(|(a, _), (b, _)| {
            first(a).cmp(&first(b)).then_with(|| weight(b).total_cmp(&weight(a)))
        });

        let mut rows: Vec<(Row, f64)> = (0..columns).map(|j| (vec![(j, 0.0)], 0.0)).collect();
        for mut row in system {
            while let Some(j) = first(&row.0) {
                eliminate(&mut rows[j], &mut row);
            }
        }
        Self { rows }
    }

    /// The minimiser of ‖Ax − b‖.
    pub fn solve(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.rows.len()];
        for (j, (row, rhs)) in self.rows.iter().enumerate().rev() {
            let known: f64 = row[1..].iter().map(|&(k, value)| value * x[k]).sum();
            x[j] = (rhs - known) / row[0].1;
        }
        x
    }

    /// Entry (j, j) of (AᵀA)⁻¹, which is ‖z‖² where Rᵀz = eⱼ.
    pub fn variance(&self, j: usize) -> f64 {
        let mut z = vec![0.0; self.rows.len()];
        z[j] = 1.0;
        for (i, (row, _)) in self.rows.iter().enumerate().skip(j) {
            if z[i] != 0.0 {
                z[i] /= row[0].1;
                row[1..].iter().for_each(|&(k, value)| z[k] -= value * z[i]);
            }
        }
        z.iter().map(|z| z * z).sum()
    }
}

/// Rotates two rows that begin in the same column, so that `lower` loses its first entry.
fn eliminate((upper, upper_rhs): &mut (Row, f64), (lower, lower_rhs): &mut (Row, f64)) {
    let (column, pivot) = (upper[0].0, upper[0].1.hypot(lower[0].1));
    let (cos, sin) =
        if pivot > 0.0 { (upper[0].1 / pivot, lower[0].1 / pivot) } else { (1.0, 0.0) };
    let rotate = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);

    let (mut new_upper, mut new_lower) = (vec![(column, pivot)], Vec::new());
    let (mut a, mut b) = (upper[1..].iter().peekable(), lower[1..].iter().peekable());
    while let Some(k) = a.peek().into_iter().chain(b.peek()).map(|entry| entry.0).min() {
        let [a, b] = [&mut a, &mut b].map(|row| row.next_if(|e| e.0 == k).map_or(0.0, |e| e.1));
        let (a, b) = rotate(a, b);
        new_upper.push((k, a));
        if b != 0.0 {
            new_lower.push((k, b));
        }
    }
    (*upper, *lower) = (new_upper, new_lower);
    (*upper_rhs, *lower_rhs) = rotate(*upper_rhs, *lower_rhs);
}
