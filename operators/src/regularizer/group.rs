//! Regularizers made of Euclidean norms, which set whole groups of parameters to zero at once.

use super::arguments::{Weights, check_disjoint, check_nonnegative, positions};
use super::block::Block;
use super::{Bounds, L1, Regularizer, SmoothPiece, pairs};
use crate::Result;
use crate::atom::AtomVisitor;

/// The Euclidean norm, not squared: h(x) = λ·√Σ(wᵢxᵢ)². For the square, see [`Ridge`](super::Ridge).
#[derive(Clone, Debug)]
pub struct L2Norm {
    lambda: f64,
    weights: Weights,
}

impl L2Norm {
    /// The penalty with strength `lambda` ≥ 0.
    pub fn new(lambda: f64) -> Self {
        Self { lambda, weights: Weights::default() }
    }

    /// Multiplies parameter i by `weights[i]` ≥ 0 inside the norm. A weight of zero leaves that
    /// parameter unpenalised.
    #[must_use]
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Weights::new(weights), ..self }
    }

    fn block(&self, n: usize) -> Block<'_, impl Iterator<Item = usize> + Clone> {
        let members = (0..n).filter(|&i| self.weights.get(i) > 0.0);
        Block { members, strength: self.lambda, weights: &self.weights }
    }

    fn prox_by(&self, q: &[f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>, out: &mut [f64]) {
        out.copy_from_slice(q);
        self.block(q.len()).shrink(out, step, bounds);
        bounds.project(out);
    }
}

impl Regularizer for L2Norm {
    fn value(&self, x: &[f64]) -> f64 {
        self.block(x.len()).value(x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |_| step, bounds, out);
    }

    fn validate(&self, n: usize, _bounds: Bounds<'_>) -> Result<()> {
        check_nonnegative("lambda", self.lambda)?;
        self.weights.validate(n)
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        self.lambda == 0.0 || self.weights.all_zero()
    }

    fn tie_steps(&self, steps: &mut [f64]) {
        self.block(steps.len()).tie_steps(steps);
    }

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.prox_by(q, |i| steps[i], bounds, out);
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        self.block(x.len()).add_piece(x, piece);
        true
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        Some(Box::new(Self { lambda: self.lambda, weights: self.weights.select(coordinates) }))
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        self.block(n).visit(&mut Vec::new(), visit);
        true
    }
}

/// The group lasso, h(x) = λ Σ w_g‖x_g‖₂ over disjoint groups g. A parameter in no group is
/// unpenalised.
///
/// ```
/// use proxlm_operators::regularizer::{GroupLasso, Regularizer};
///
/// let blocks = GroupLasso::new(0.5, (0..2).map(|g| 2 * g..2 * g + 2));
/// let scattered = GroupLasso::new(0.5, [vec![0, 3], vec![1]]).weights([1.0, 2.0]);
/// assert_eq!(blocks.value(&[3.0, 4.0, 0.0, 4.0]), 4.5);
/// assert_eq!(scattered.value(&[3.0, 4.0, 0.0, 4.0]), 6.5);
/// ```
#[derive(Clone, Debug)]
pub struct GroupLasso {
    lambda: f64,
    /// The members of all groups, one group after another.
    members: Vec<usize>,
    /// Group g is `members[starts[g]..starts[g + 1]]`.
    starts: Vec<usize>,
    /// Whether the groups are (0, 1), (2, 3) and so on.
    are_pairs: bool,
    weights: Weights,
}

impl GroupLasso {
    /// The penalty with strength `lambda` ≥ 0. Each group is a range or a list of indices into x.
    pub fn new(lambda: f64, groups: impl IntoIterator<Item: IntoIterator<Item = usize>>) -> Self {
        let (mut members, mut starts) = (Vec::new(), vec![0]);
        for group in groups {
            members.extend(group);
            starts.push(members.len());
        }
        let are_pairs = members.iter().copied().eq(0..members.len())
            && starts.iter().copied().eq((0..=members.len()).step_by(2));
        Self { lambda, members, starts, are_pairs, weights: Weights::default() }
    }

    /// Multiplies the norm of group g by `weights[g]` ≥ 0, which is 1 by default whatever the
    /// group's size. A weight of zero leaves that group unpenalised.
    #[must_use]
    pub fn weights(self, weights: impl AsRef<[f64]>) -> Self {
        Self { weights: Weights::new(weights), ..self }
    }

    /// Whether the kernels for [`pairs`] serve for `n` coordinates.
    fn is_on_pairs(&self, n: usize) -> bool {
        self.are_pairs && self.members.len() == n && self.weights.given().is_none()
    }

    fn groups(&self) -> impl Iterator<Item = &[usize]> {
        self.starts.windows(2).map(|ends| &self.members[ends[0]..ends[1]])
    }

    fn blocks(&self) -> impl Iterator<Item = Block<'_, impl Iterator<Item = usize> + Clone>> {
        self.groups().enumerate().map(|(g, members)| Block {
            members: members.iter().copied(),
            strength: self.lambda * self.weights.get(g),
            weights: Weights::UNIT,
        })
    }

    /// Replaces `q` by its prox.
    fn shrink(&self, q: &mut [f64], step: impl Fn(usize) -> f64, bounds: Bounds<'_>) {
        self.blocks().for_each(|block| block.shrink(q, &step, bounds));
        bounds.project(q);
    }

    /// What is left of each group among `coordinates`, without the groups that become empty.
    fn select(&self, coordinates: &[usize]) -> Self {
        let position = positions(coordinates);
        let (kept, groups): (Vec<_>, Vec<_>) = (self.groups().enumerate())
            .map(|(g, members)| (g, members.iter().filter_map(|&i| position(i))))
            .filter(|(_, members)| members.clone().next().is_some())
            .unzip();
        Self { weights: self.weights.select(&kept), ..Self::new(self.lambda, groups) }
    }
}

impl Regularizer for GroupLasso {
    fn value(&self, x: &[f64]) -> f64 {
        match self.is_on_pairs(x.len()).then(|| pairs::sum_of_norms(x)).flatten() {
            Some(sum) => self.lambda * sum,
            None => self.blocks().fold(0.0, |sum, block| sum + block.value(x)),
        }
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        let is_plain = self.is_on_pairs(q.len()) && bounds.ends().is_none();
        if is_plain && pairs::shrink(q, step * self.lambda, out) {
            return;
        }
        out.copy_from_slice(q);
        self.shrink(out, |_| step, bounds);
    }

    fn validate(&self, n: usize, _bounds: Bounds<'_>) -> Result<()> {
        check_nonnegative("lambda", self.lambda)?;
        self.weights.validate(self.starts.len() - 1)?;
        check_disjoint("groups", self.groups(), n)
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        self.lambda == 0.0 || self.members.is_empty() || self.weights.all_zero()
    }

    fn tie_steps(&self, steps: &mut [f64]) {
        self.blocks().for_each(|block| block.tie_steps(steps));
    }

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        out.copy_from_slice(q);
        self.shrink(out, |i| steps[i], bounds);
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        self.blocks().for_each(|block| block.add_piece(x, piece));
        true
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        Some(Box::new(self.select(coordinates)))
    }

    fn visit_atoms(&self, _n: usize, visit: AtomVisitor<'_>) -> bool {
        let mut coordinates = Vec::new();
        self.blocks().for_each(|block| block.visit(&mut coordinates, visit));
        true
    }
}

/// The sparse group lasso: the sum of an [`L1`] and a [`GroupLasso`], each with its own strength
/// and weights. It selects few groups, and few parameters within them.
#[derive(Clone, Debug)]
pub struct SparseGroupLasso {
    l1: L1,
    groups: GroupLasso,
}

impl SparseGroupLasso {
    /// The sum of these two penalties.
    pub fn new(l1: L1, groups: GroupLasso) -> Self {
        Self { l1, groups }
    }
}

// For a given ‖v_g‖ each coordinate solves an elastic-net problem in its interval, which gives
// clamp(soft(qᵢ)/(1 + s)). So the prox is the free ℓ₁ prox, followed by the group prox in the box.
impl Regularizer for SparseGroupLasso {
    fn value(&self, x: &[f64]) -> f64 {
        self.l1.value(x) + self.groups.value(x)
    }

    fn prox(&self, q: &[f64], step: f64, bounds: Bounds<'_>, out: &mut [f64]) {
        self.l1.prox(q, step, Bounds::NONE, out);
        self.groups.shrink(out, |_| step, bounds);
    }

    fn validate(&self, n: usize, bounds: Bounds<'_>) -> Result<()> {
        self.l1.validate(n, bounds)?;
        self.groups.validate(n, bounds)
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn is_zero(&self) -> bool {
        self.l1.is_zero() && self.groups.is_zero()
    }

    fn tie_steps(&self, steps: &mut [f64]) {
        self.groups.tie_steps(steps);
    }

    fn prox_with_steps(&self, q: &[f64], steps: &[f64], bounds: Bounds<'_>, out: &mut [f64]) {
        self.l1.prox_with_steps(q, steps, Bounds::NONE, out);
        self.groups.shrink(out, |i| steps[i], bounds);
    }

    fn smooth_piece(&self, x: &[f64], piece: &mut SmoothPiece) -> bool {
        self.l1.smooth_piece(x, piece) && self.groups.smooth_piece(x, piece)
    }

    fn restrict(&self, coordinates: &[usize]) -> Option<Box<dyn Regularizer + '_>> {
        let l1 = L1(self.l1.0.select(coordinates));
        Some(Box::new(Self { l1, groups: self.groups.select(coordinates) }))
    }

    fn visit_atoms(&self, n: usize, visit: AtomVisitor<'_>) -> bool {
        self.l1.visit_atoms(n, visit) && self.groups.visit_atoms(n, visit)
    }
}
