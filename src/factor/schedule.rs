//! How a Cholesky factorisation is shared among threads.
//!
//! Small subtrees are independent tasks. The supernodes above them come one at a time, and one that
//! sums very many terms does so in a few parts. All of this is settled by sizes alone, so the result
//! has the same bits for any number of threads.

use std::ops::Range;

use proxlm_operators::vector::{share, threads_for};

use super::supernodes::Tree;

/// A task costs at most this share of the whole.
const LARGEST_TASK: f64 = 1.0 / 8.0;

/// Work that costs less than this (about 50 µs) is not handed to another thread.
const SMALLEST_TASK: f64 = 5e4;

/// A part of a sum must cost this many times the entries of the front that it needs for itself.
const PART_OVER_FRONT: f64 = 4.0;

const MOST_PARTS: usize = 4;

/// The terms of a sum are dealt to its parts in runs of this many.
const RUN: usize = 32;

/// The tasks of one tree.
#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// Ranges of supernodes, each made of whole subtrees.
    pub tasks: Vec<Range<usize>>,
    /// For each supernode, the number of parts of its sums.
    pub parts: Vec<u8>,
}

impl Schedule {
    /// From each supernode's cost of summing its front, and of all its work.
    pub fn new(tree: &Tree, summing: &[f64], costs: &[f64]) -> Self {
        let parts = tree.nodes.iter().zip(summing).enumerate().map(|(s, (node, cost))| {
            let least = SMALLEST_TASK.max(PART_OVER_FRONT * (node.height as f64).powi(2));
            let most = MOST_PARTS.min(tree.children[s].len() / RUN);
            1 << ((cost / least) as usize).min(most).max(1).ilog2()
        });

        let largest = LARGEST_TASK * costs.iter().sum::<f64>();
        let mut subtrees = costs.to_vec();
        let mut tasks = Vec::new();
        // The task being collected is start..end, and the subtree that may join it begins at `end`.
        let (mut start, mut end, mut cost) = (0, 0, 0.0);
        for s in 0..costs.len() {
            subtrees[s] += tree.children[s].iter().map(|&c| subtrees[c as usize]).sum::<f64>();
        }
        for s in 0..costs.len() {
            let is_small = |s: usize| subtrees[s] <= largest;
            if is_small(s) && tree.parent(s).is_some_and(is_small) {
                continue;
            }
            if cost + subtrees[s] > largest {
                tasks.extend((cost >= SMALLEST_TASK).then_some(start..end));
                (start, cost) = (end, 0.0);
            }
            end = s + 1;
            match is_small(s) {
                true => cost += subtrees[s],
                false => start = end,
            }
        }
        tasks.extend((cost >= SMALLEST_TASK).then_some(start..end));
        Self { tasks, parts: parts.collect() }
    }

    /// Calls `work` on ranges of supernodes that cover the tree, children before parents. It is given
    /// values of L, their offset, and a stack on which it finds what it left for the children. The
    /// values take in the panels of the range and of all below it. Returns whether every call did.
    pub fn run<T: Send>(
        &self,
        tree: &Tree,
        values: &mut [f64],
        work: impl Fn(Range<usize>, &mut [f64], usize, &mut Vec<T>) -> bool + Sync,
    ) -> bool {
        let mut results: Vec<Option<Vec<T>>> = self.tasks.iter().map(|_| None).collect();
        let (mut rest, mut taken) = (&mut *values, 0);
        let tasks = self.tasks.iter().zip(&mut results).map(move |(task, result)| {
            let (start, end) =
                (tree.nodes[task.start].offset, tree.nodes[task.end - 1].panel().end);
            let (own, later) = std::mem::take(&mut rest)[start - taken..].split_at_mut(end - start);
            (rest, taken) = (later, end);
            (task.clone(), own, start, result)
        });
        share(threads(self.tasks.len()), tasks, |(task, own, start, result)| {
            let mut stack = Vec::new();
            *result = work(task, own, start, &mut stack).then_some(stack);
        });

        let (mut stack, mut next) = (Vec::new(), 0);
        for (task, result) in self.tasks.iter().zip(results) {
            let Some(mut left) = result else { return false };
            if next < task.start && !work(next..task.start, values, 0, &mut stack) {
                return false;
            }
            stack.append(&mut left);
            next = task.end;
        }
        work(next..tree.nodes.len(), values, 0, &mut stack)
    }

    /// Calls `add` to sum the `terms` of supernode s into two matrices. Each part but the first has
    /// matrices of its own, which are added at the end.
    #[inline]
    pub fn sum(
        &self,
        s: usize,
        terms: &[u32],
        [first, second]: [&mut [f64]; 2],
        add: impl Fn(&[u32], [&mut [f64]; 2], &mut Scratch) + Sync,
        scratch: &mut Scratch,
    ) {
        let parts = usize::from(self.parts[s]);
        if parts == 1 {
            return add(terms, [first, second], scratch);
        }
        let split = first.len();
        let mut others: Vec<_> = (1..parts).map(|_| vec![0.0; split + second.len()]).collect();
        let own = others.iter_mut().map(|sums| sums.split_at_mut(split));
        let sums = [(&mut *first, &mut *second)].into_iter().chain(own);
        share(threads(parts), sums.enumerate(), |(part, (first, second))| {
            let mut scratch = Scratch::default();
            for run in terms.chunks(RUN).skip(part).step_by(parts) {
                add(run, [first, second], &mut scratch);
            }
        });
        for sums in &others {
            first.iter_mut().zip(sums).for_each(|(sum, part)| *sum += part);
            second.iter_mut().zip(&sums[split..]).for_each(|(sum, part)| *sum += part);
        }
    }
}

/// Room that one thread reuses from term to term.
#[derive(Default)]
pub(super) struct Scratch {
    pub places: Vec<u32>,
    pub values: Vec<f64>,
}

/// The threads to use for so many tasks, each of which is worth one.
pub(super) fn threads(tasks: usize) -> usize {
    threads_for(tasks * SMALLEST_TASK as usize).min(tasks)
}
