//! Many repairs at once: a lineage evaluated on 32 of them, one to a bit, settles most events in one pass.
//!
//! Only lone groups are sampled, since any choice of their classes is part of a repair. Every other
//! fact is left open, and an event counts only where it happens whatever they are.

use fastrand::Rng;

use super::lineage::{Form, Lineage, present};
use crate::conflict::{Node, Theory};
use crate::datalog::Event;

/// For each fact and formula, the samples where it surely happens, and those where it surely does not.
pub struct Samples(Vec<[u32; 2]>);

impl Samples {
    pub fn of(theory: &Theory, lineage: &Lineage) -> Samples {
        let mut samples = Samples(vec![[0, 0]; lineage.event(lineage.len()).0 as usize / 2]);
        samples.set(Event::TRUE, u32::MAX, 0);
        let mut rng = Rng::with_seed(0);
        for group in lineage.lone_groups() {
            samples.share(theory, theory.classes(group), u32::MAX, &mut rng);
        }
        // A derivation that comes later is still open when its row is reached, which errs on the safe side.
        for formula in lineage.formulas() {
            let all = match lineage.form(formula) {
                Form::All(_) => formula,
                Form::Any(_) => !formula,
                _ => continue,
            };
            let meet = |(yes, no), part| (yes & samples.happens(part), no | samples.happens(!part));
            let (yes, no) = lineage.parts(all).fold((u32::MAX, 0), meet);
            samples.set(all, yes, no);
        }
        samples
    }

    /// Deals the samples in `bits` out to the classes at random.
    fn share(&mut self, theory: &Theory, classes: &[Node], bits: u32, rng: &mut Rng) {
        if let [class] = classes {
            return theory.spread(class).iter().for_each(|&fact| self.set(present(fact), bits, !bits));
        }
        let ((these, those), coins) = (classes.split_at(classes.len() / 2), rng.u32(..));
        self.share(theory, these, bits & coins, rng);
        self.share(theory, those, bits & !coins, rng);
    }

    fn set(&mut self, event: Event, yes: u32, no: u32) {
        self.0[event.0 as usize / 2] = if event.is_negated() { [no, yes] } else { [yes, no] };
    }

    #[inline]
    pub fn happens(&self, event: Event) -> u32 {
        self.0[event.0 as usize / 2][usize::from(event.is_negated())]
    }
}
