(** * Each statement with its proof

    There is one theorem here for each statement of Statements.v, in the same order. *)

From Varineq Require Import Clipping Example Runs.

(** The hypotheses of a general lemma are those of the statement, parts of them, or the fact that
    one of the four step rules is safe. *)
Create HintDb rules.
#[local] Hint Resolve korpelevich_is_safe improved_korpelevich_is_safe : rules.
#[local] Hint Resolve popov_is_safe improved_popov_is_safe R1_below_radius Rle_refl : rules.
#[local] Hint Extern 1 =>
  match goal with All : assumptions |- _ => solve [apply All] end : rules.

Tactic Notation "by_lemma" constr(lemma) :=
  red; intros; unfold popov_floor, improved_popov_floor;
  eapply lemma; try eassumption; auto 3 with rules.

Theorem two_point_bound_printed : Statements.two_point_bound_printed.
Proof. exact smooth_two_point_bound. Qed.

Theorem two_point_converse_corrected : Statements.two_point_converse_corrected.
Proof. exact converse_below_one. Qed.

Theorem two_point_converse_one_printed : Statements.two_point_converse_one_printed.
Proof. exact converse_at_one. Qed.

Theorem quasi_sharp_printed : Statements.quasi_sharp_printed.
Proof. exact example_sharp. Qed.

Theorem alpha_symmetric_printed : Statements.alpha_symmetric_printed.
Proof. exact example_symmetric. Qed.

Theorem projection_step_derived : Statements.projection_step_derived.
Proof. exact @step_square. Qed.

Theorem projection_descent_corrected : Statements.projection_descent_corrected.
Proof. by_lemma (@projection_descends). Qed.

Theorem normalized_descent_corrected : Statements.normalized_descent_corrected.
Proof. by_lemma (@projection_descends). Qed.

Theorem projection_bounded_derived : Statements.projection_bounded_derived.
Proof. by_lemma (@projection_bounded). Qed.

Theorem projection_floor_printed : Statements.projection_floor_printed.
Proof. by_lemma (@projection_above_floor). Qed.

Theorem projection_limit_printed : Statements.projection_limit_printed.
Proof. exact projection_converges. Qed.

Theorem projection_reach_derived : Statements.projection_reach_derived.
Proof. by_lemma (@projection_reach). Qed.

Theorem korpelevich_lemma_printed : Statements.korpelevich_lemma_printed.
Proof. exact @korpelevich_lemma. Qed.

Theorem korpelevich_step_derived : Statements.korpelevich_step_derived.
Proof. by_lemma (@korpelevich_meets_condition). Qed.

Theorem korpelevich_descent_printed : Statements.korpelevich_descent_printed.
Proof. by_lemma (@korpelevich_descends). Qed.

Theorem korpelevich_floor_printed : Statements.korpelevich_floor_printed.
Proof. by_lemma (@korpelevich_above_floor). Qed.

Theorem korpelevich_limit_printed : Statements.korpelevich_limit_printed.
Proof. by_lemma (@korpelevich_converges). Qed.

Theorem korpelevich_linear_printed : Statements.korpelevich_linear_printed.
Proof. by_lemma (@korpelevich_linear). Qed.

Theorem korpelevich_linear_table : Statements.korpelevich_linear_table.
Proof. by_lemma (@korpelevich_exponential). Qed.

Theorem korpelevich_rate_corrected : Statements.korpelevich_rate_corrected.
Proof. exact korpelevich_paper_rate. Qed.

Theorem korpelevich_is_linear_while_far : Statements.korpelevich_is_linear_while_far.
Proof. by_lemma (@korpelevich_linear_while_far). Qed.

Theorem popov_lemma_printed : Statements.popov_lemma_printed.
Proof. exact @popov_lemma. Qed.

Theorem popov_step_derived : Statements.popov_step_derived.
Proof. by_lemma (@popov_meets_condition). Qed.

Theorem popov_descent_printed : Statements.popov_descent_printed.
Proof. by_lemma (@popov_descends). Qed.

Theorem popov_floor_corrected : Statements.popov_floor_corrected.
Proof. by_lemma (@popov_above_floor). Qed.

Theorem popov_limit_printed : Statements.popov_limit_printed.
Proof. by_lemma (@popov_converges). Qed.

Theorem popov_linear_corrected : Statements.popov_linear_corrected.
Proof. by_lemma (@popov_linear). Qed.

Theorem popov_linear_caption : Statements.popov_linear_caption.
Proof. by_lemma (@popov_exponential). Qed.

Theorem popov_rate_corrected : Statements.popov_rate_corrected.
Proof. exact popov_paper_rate. Qed.

Theorem clipping_step_derived : Statements.clipping_step_derived.
Proof. by_lemma (@clipped_condition). Qed.

Theorem clipping_descent_corrected : Statements.clipping_descent_corrected.
Proof. by_lemma (@clipped_descends). Qed.

Theorem clipping_descent_for_small_beta : Statements.clipping_descent_for_small_beta.
Proof. by_lemma (@clipped_small_beta). Qed.

Theorem clipping_floor_corrected : Statements.clipping_floor_corrected.
Proof. split; [now apply clipped_above_floor | intros N B Small; now apply clipped_radius]. Qed.

Theorem clipping_floor_for_one_solution : Statements.clipping_floor_for_one_solution.
Proof. by_lemma (@clipped_one_solution). Qed.

Theorem clipping_limit_corrected : Statements.clipping_limit_corrected.
Proof.
  split; [now apply clipped_any_power |]; intros N margin ? ? ? FromN.
  apply clipped_converges with (N := N) (margin := margin); auto; apply FromN.
Qed.

Theorem clipping_limit_unless_lipschitz : Statements.clipping_limit_unless_lipschitz.
Proof. by_lemma (@clipped_converges_as_printed). Qed.

Theorem falling_beta_has_a_margin : Statements.falling_beta_has_a_margin.
Proof. exact falling_beta. Qed.

Theorem clipping_linear_derived : Statements.clipping_linear_derived.
Proof. by_lemma (@clipped_linear). Qed.

Theorem constant_beta_gives_a_linear_rate : Statements.constant_beta_gives_a_linear_rate.
Proof. by_lemma (@clipped_constant_beta). Qed.

Theorem clipping_corollary_corrected : Statements.clipping_corollary_corrected.
Proof. intros vi run All Hp Method Steps; now apply clipped_sublinear. Qed.

Theorem clipping_has_this_order : Statements.clipping_has_this_order.
Proof. by_lemma (@clipped_order). Qed.

Theorem projection_angle_printed : Statements.projection_angle_printed.
Proof. exact @P_angle. Qed.

Theorem projection_distance_printed : Statements.projection_distance_printed.
Proof. exact @P_distance. Qed.

Theorem projection_nonexpansive_printed : Statements.projection_nonexpansive_printed.
Proof. exact @P_nonexpansive. Qed.

Theorem summable_lemma_derived : Statements.summable_lemma_derived.
Proof. exact summable_lemma. Qed.

Theorem power_mean_corrected : Statements.power_mean_corrected.
Proof. exact any_power_mean. Qed.

Theorem polyak_lemma_printed : Statements.polyak_lemma_printed.
Proof. exact polyak_lemma. Qed.

Theorem backtracking_ends_derived : Statements.backtracking_ends_derived.
Proof. exact backtracking_ends. Qed.

Theorem backtracking_step_derived : Statements.backtracking_step_derived.
Proof. exact backtracking_meets_condition. Qed.

Theorem backtracking_descent_derived : Statements.backtracking_descent_derived.
Proof. exact backtracking_descends. Qed.

Theorem korpelevich_rate_tight : Statements.korpelevich_rate_tight.
Proof. by_lemma (@korpelevich_tight). Qed.

Theorem korpelevich_rate_lower : Statements.korpelevich_rate_lower.
Proof. exact @power_lower_bound. Qed.

Theorem tight_constant_is_attained : Statements.tight_constant_is_attained.
Proof. exact tight_constant_limit. Qed.

Theorem power_operator_has_this_order : Statements.power_operator_has_this_order.
Proof. by_lemma (@power_order). Qed.

Theorem power_operator_meets_the_assumptions : Statements.power_operator_meets_the_assumptions.
Proof. exact power_operator_assumptions. Qed.

Theorem step_cap_derived : Statements.step_cap_derived.
Proof. exact step_cap. Qed.

Theorem korpelevich_step_improved : Statements.korpelevich_step_improved.
Proof. by_lemma (@korpelevich_meets_condition). Qed.

Theorem korpelevich_descent_improved : Statements.korpelevich_descent_improved.
Proof. by_lemma (@korpelevich_descends). Qed.

Theorem korpelevich_floor_improved : Statements.korpelevich_floor_improved.
Proof. by_lemma (@korpelevich_above_floor). Qed.

Theorem korpelevich_limit_improved : Statements.korpelevich_limit_improved.
Proof. by_lemma (@korpelevich_converges). Qed.

Theorem korpelevich_linear_improved : Statements.korpelevich_linear_improved.
Proof. by_lemma (@korpelevich_linear). Qed.

Theorem korpelevich_rate_improved : Statements.korpelevich_rate_improved.
Proof. by_lemma (@korpelevich_tight). Qed.

Theorem popov_step_improved : Statements.popov_step_improved.
Proof. by_lemma (@popov_meets_condition). Qed.

Theorem popov_descent_improved : Statements.popov_descent_improved.
Proof. by_lemma (@popov_descends). Qed.

Theorem popov_floor_improved : Statements.popov_floor_improved.
Proof. by_lemma (@popov_above_floor). Qed.

Theorem popov_limit_improved : Statements.popov_limit_improved.
Proof. by_lemma (@popov_converges). Qed.

Theorem popov_linear_improved : Statements.popov_linear_improved.
Proof. by_lemma (@popov_linear). Qed.

Theorem popov_rate_improved : Statements.popov_rate_improved.
Proof. by_lemma (@popov_tight). Qed.

Theorem runs_exist : Statements.runs_exist.
Proof. exact all_runs_exist. Qed.

Theorem the_papers_schedule_converges : Statements.the_papers_schedule_converges.
Proof. exact schedule_converges. Qed.

Theorem example_meets_the_assumptions : Statements.example_meets_the_assumptions.
Proof. exact example_assumptions. Qed.

Theorem example_converges : Statements.example_converges.
Proof. exact example_limit. Qed.
