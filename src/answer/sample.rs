//! Many repairs at once: a lineage evaluated on 32 of them, one to a bit, settles most events in one pass.
//!
//! Only lone groups are sampled, since any choice of their classes is part of a repair. Every other
//! fact is left open, and an event counts only where it happens whatever they are.

use fastrand::Rng;

use super::lineage::{Form, Lineage, present};
use crate::conflict::{Node, Theory};
use crate::datalog::Event;

/// A set of samples, with a bit for each.
type Bits = u32;

/// For each event, by its code, the samples in which it surely happens.
pub struct Samples(Vec<Bits>);

impl Samples {
    pub fn of(theory: &Theory, lineage: &Lineage) -> Samples {
        let mut samples = Samples(vec![0; lineage.event(lineage.len()).0 as usize]);
        samples.set(Event::TRUE, Bits::MAX);
        let mut rng = Rng::with_seed(0);
        for group in lineage.lone_groups().iter() {
            samples.deal(theory, theory.classes(group), Bits::MAX, &mut rng);
        }
        // A derivation that comes later is still open when its row is reached, which errs on the safe side.
        for formula in lineage.formulas() {
            let conjunction = match lineage.form(formula) {
                Form::All(_) => formula,
                Form::Any(_) => !formula,
                _ => continue,
            };
            let mut all_happen = Bits::MAX;
            let mut one_fails = 0;
            for part in lineage.parts(conjunction) {
                all_happen &= samples.happens(part);
                one_fails |= samples.happens(!part);
            }
            samples.set(conjunction, all_happen);
            samples.set(!conjunction, one_fails);
        }
        samples
    }

    /// Deals the samples in `bits` out to the classes at random.
    fn deal(&mut self, theory: &Theory, classes: &[Node], bits: Bits, rng: &mut Rng) {
        if let [class] = classes {
            for &fact in theory.members_or_self(class) {
                self.set(present(fact), bits);
                self.set(!present(fact), !bits);
            }
            return;
        }
        let (first_half, second_half) = classes.split_at(classes.len() / 2);
        let coins = rng.u32(..);
        self.deal(theory, first_half, bits & coins, rng);
        self.deal(theory, second_half, bits & !coins, rng);
    }

    fn set(&mut self, event: Event, bits: Bits) {
        self.0[event.0 as usize] = bits;
    }

    /// The samples in which the event surely happens.
    #[inline]
    pub fn happens(&self, event: Event) -> Bits {
        self.0[event.0 as usize]
    }
}
