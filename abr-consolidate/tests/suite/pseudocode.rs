//! The paper's seven pseudocodes (sections 6.1 to 7.3), line by line and with its names.
//!
//! This is the yardstick for the crate, so it uses none of the crate's code. Comments give the printed
//! step numbers. Multicasting the FRM and counting `FRMminusBRM` change no decision, and are left out.

/// An RM cell's ER, in cells per second, CI and NI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cell {
    pub(crate) er: f64,
    pub(crate) ci: bool,
    pub(crate) ni: bool,
}

/// The options that section 7 gives in words.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Variant {
    pub(crate) factor: f64,
    /// What MER must be much less than, given LastER and CCR.
    pub(crate) reference: fn(f64, f64) -> f64,
    pub(crate) max_skip_increase: u32,
}

pub(crate) struct Paper {
    algorithm: u8,
    variant: Variant,
    pcr: f64,
    ccr: f64,
    mer: f64,
    mci: bool,
    mni: bool,
    at_least_one_brm: bool,
    at_least_one_frm: bool,
    brm_received: Vec<bool>,
    number_of_brms_received: usize,
    number_of_branches: usize,
    pub(crate) last_er: f64,
    pub(crate) skip_increase: u32,
}

impl Paper {
    pub(crate) fn new(algorithm: u8, variant: Variant, branches: usize, pcr: f64, icr: f64) -> Self {
        Self {
            algorithm,
            variant,
            pcr,
            ccr: icr,
            mer: pcr,
            mci: false,
            mni: false,
            at_least_one_brm: false,
            at_least_one_frm: false,
            brm_received: vec![false; branches],
            number_of_brms_received: 0,
            number_of_branches: branches,
            last_er: icr,
            skip_increase: 0,
        }
    }

    /// "Upon the receipt of an FRM cell". `erica` has the ER that ERICA calculates for each branch.
    pub(crate) fn frm(&mut self, frm: Cell, ccr: f64, erica: &[f64]) -> Option<Cell> {
        self.ccr = ccr;
        let returned = match self.algorithm {
            1 => self.frm_1(frm),
            2 => self.frm_2(frm),
            3 => {
                self.at_least_one_frm = true; // 2
                None
            }
            _ => None,
        };
        returned.map(|brm| self.about_to_be_scheduled(brm, erica))
    }

    /// "Upon the receipt of a BRM cell from branch i".
    pub(crate) fn brm(&mut self, i: usize, brm: Cell, erica: &[f64]) -> Option<Cell> {
        let passed = match self.algorithm {
            1 => self.brm_1(brm),
            2 => self.brm_2(brm),
            3 => self.brm_3(brm),
            4 => self.brm_4(i, brm),
            5 => self.brm_5(i, brm),
            _ => self.brm_6_and_7(i, brm, erica),
        };
        passed.map(|brm| self.about_to_be_scheduled(brm, erica))
    }

    fn about_to_be_scheduled(&mut self, mut brm: Cell, erica: &[f64]) -> Cell {
        for &er in erica {
            brm.er = brm.er.min(er); // 1
        }
        self.last_er = brm.er; // 2
        brm
    }

    fn frm_1(&mut self, frm: Cell) -> Option<Cell> {
        let (mxer, mxci, mxni) = (frm.er, frm.ci, frm.ni); // 2
        let returned = self.registers(); // 3
        (self.mer, self.mci, self.mni) = (mxer, mxci, mxni); // 4
        Some(returned)
    }

    fn brm_1(&mut self, brm: Cell) -> Option<Cell> {
        self.take_minimum(brm); // 1
        None // 2
    }

    fn frm_2(&mut self, frm: Cell) -> Option<Cell> {
        if self.at_least_one_brm {
            let (mxer, mxci, mxni) = (frm.er, frm.ci, frm.ni); // 2A
            let returned = self.registers(); // 2B
            (self.mer, self.mci, self.mni) = (mxer, mxci, mxni); // 2C
            self.at_least_one_brm = false; // 2D
            return Some(returned);
        }
        None
    }

    fn brm_2(&mut self, brm: Cell) -> Option<Cell> {
        self.at_least_one_brm = true; // 1
        self.take_minimum(brm); // 2
        None // 3
    }

    fn brm_3(&mut self, brm: Cell) -> Option<Cell> {
        self.take_minimum(brm); // 1
        if self.at_least_one_frm {
            let passed = self.registers(); // 2A
            (self.mer, self.mci, self.mni) = (self.pcr, false, false); // 2B
            self.at_least_one_frm = false; // 2C
            return Some(passed);
        }
        None
    }

    fn brm_4(&mut self, i: usize, brm: Cell) -> Option<Cell> {
        self.count_branch(i); // 1
        self.take_minimum(brm); // 2
        if self.number_of_brms_received == self.number_of_branches {
            let passed = self.registers(); // 3A
            (self.mer, self.mci, self.mni) = (self.pcr, false, false); // 3B
            self.number_of_brms_received = 0; // 3C
            self.brm_received.fill(false); // 3D
            return Some(passed);
        }
        None
    }

    fn brm_5(&mut self, i: usize, brm: Cell) -> Option<Cell> {
        let mut send_brm = false; // 1
        let mut reset = true; // 2
        self.count_branch(i); // 3
        self.take_minimum(brm); // 4
        if self.mer_is_much_less() {
            if self.number_of_brms_received < self.number_of_branches {
                reset = false; // 5A1
            }
            send_brm = true; // 5B
        } else if self.number_of_brms_received == self.number_of_branches {
            send_brm = true;
        }
        self.if_send_brm(send_brm, reset) // 6
    }

    /// The numbers are algorithm 7's. Algorithm 6 is printed the same, without step 5.
    fn brm_6_and_7(&mut self, i: usize, brm: Cell, erica: &[f64]) -> Option<Cell> {
        let mut send_brm = false; // 1
        let mut reset = true; // 2
        self.count_branch(i); // 3
        self.take_minimum(brm); // 4
        if self.algorithm == 7 {
            for &er in erica {
                self.mer = self.mer.min(er); // 5
            }
        }
        if self.mer >= self.last_er
            && self.skip_increase > 0
            && self.number_of_brms_received == self.number_of_branches
        {
            self.skip_increase -= 1; // 6A
            self.number_of_brms_received = 0; // 6B
            self.brm_received.fill(false); // 6C
        } else if self.mer_is_much_less() {
            if self.number_of_brms_received < self.number_of_branches {
                if self.skip_increase < self.variant.max_skip_increase {
                    self.skip_increase += 1; // A1
                }
                reset = false; // A2
            }
            send_brm = true; // B
        } else if self.number_of_brms_received == self.number_of_branches {
            send_brm = true;
        }
        self.if_send_brm(send_brm, reset) // 7
    }

    // The rest are steps that several algorithms print in the same words.

    fn if_send_brm(&mut self, send_brm: bool, reset: bool) -> Option<Cell> {
        if send_brm {
            let passed = self.registers(); // A
            if reset {
                (self.mer, self.mci, self.mni) = (self.pcr, false, false); // B1
                self.number_of_brms_received = 0; // B2
                self.brm_received.fill(false); // B3
            }
            return Some(passed);
        }
        None
    }

    fn count_branch(&mut self, i: usize) {
        if !self.brm_received[i] {
            self.brm_received[i] = true; // A
            self.number_of_brms_received += 1; // B
        }
    }

    fn take_minimum(&mut self, brm: Cell) {
        self.mer = self.mer.min(brm.er);
        self.mci = self.mci || brm.ci;
        self.mni = self.mni || brm.ni;
    }

    fn registers(&self) -> Cell {
        Cell { er: self.mer, ci: self.mci, ni: self.mni }
    }

    fn mer_is_much_less(&self) -> bool {
        self.mer < self.variant.factor * (self.variant.reference)(self.last_er, self.ccr)
    }
}
