(** * Section 5: Korpelevich's method, with the paper's step sizes, ours, or backtracking *)

From Varineq Require Export Convergence Steps.

(** ** Any steps *)

Section AnySteps.
  Context {vi : Problem} {run : Run vi}.
  Hypotheses (Set_ : closed_convex) (Method : korpelevich_method).

  Lemma korpelevich_inside k : U (x k) ∧ U (y k).
  Proof.
    destruct Method as [Start Next]; split; [destruct k; [exact Start |] |].
    - rewrite (proj2 (Next k)); now apply P_in_U.
    - rewrite (proj1 (Next k)); now apply P_in_U.
  Qed.

  Lemma trial_length k : 0 ≤ γ k → ‖x k - y k‖ ≤ γ k * ‖F (x k)‖.
  Proof.
    intros; rewrite (proj1 (proj2 Method k)); apply P_step_length; auto; apply korpelevich_inside.
  Qed.

  (** Lemma 5.1. The last term of [two_steps] is at most a sum of two squares. *)
  Theorem korpelevich_lemma k u : U u →
    ‖x (S k) - u‖ ^ 2 ≤
      ‖x k - u‖ ^ 2 - ‖x k - y k‖ ^ 2 - 2 * γ k * ⟨F (y k), y k - u⟩
      + γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2.
  Proof.
    intros Hu; destruct (proj2 Method k) as [Hy Hx];
      pose proof (two_steps Set_ _ _ _ _ _ _ _ Hu Hy Hx).
    pose proof (product_below_squares (γ k) (F (x k) - F (y k)) (x (S k) - y k)); lra.
  Qed.

  Lemma sharp_descent k u : sharp → 0 ≤ γ k → solution u →
    ‖x (S k) - u‖ ^ 2 ≤
      ‖x k - u‖ ^ 2 - ‖x k - y k‖ ^ 2 - 2 * γ k * μ * dist (y k) ^^ p
      + γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2.
  Proof.
    intros Sharp Hγ Solves; pose proof (korpelevich_lemma k u (proj1 Solves)).
    assert (γ k * (μ * dist (y k) ^^ p) ≤ γ k * ⟨F (y k), y k - u⟩); [| lra].
    apply Rmult_le_compat_l, Sharp; auto; apply korpelevich_inside.
  Qed.

  Lemma descent_from_condition : sharp → (∀ k, 0 < γ k) →
    korpelevich_condition → korpelevich_descent.
  Proof.
    intros Sharp Hγ Condition k u Solves; specialize (Condition k); specialize (Hγ k).
    pose proof (sharp_descent k u Sharp ltac:(lra) Solves); lra.
  Qed.
End AnySteps.

Lemma theta_squared step change r : 0 ≤ step → 0 ≤ change → step * change ≤ 1 / √2 * r →
  step ^ 2 * change ^ 2 ≤ r ^ 2 / 2.
Proof.
  intros ? ? H; apply square_le in H; [| positive]; rewrite theta_is in H.
  pose proof (f_equal (Rmult (r ^ 2)) sqrt2_square); lra.
Qed.

(** A descent toward every solution is one of the distance: take the solution nearest to x_k. *)
Lemma distance_descends {vi : Problem} {run : Run vi} k a b : solvable →
  (∀ u, solution u → ‖x (S k) - u‖ ^ 2 ≤ ‖x k - u‖ ^ 2 - a - b) → D (S k) ^ 2 ≤ D k ^ 2 - (a + b).
Proof.
  intros Solvable H; specialize (H _ (P_star_solves Solvable (x k))).
  pose proof (dist_square_le Solvable (x (S k)) _ (P_star_solves Solvable (x k))).
  unfold D, dist in *; lra.
Qed.

(** ** Any safe rule *)

Section SafeRule.
  Context {vi : Problem} {run : Run vi}.
  Variable step : R → R.
  Hypotheses (Safe : safe_for_korpelevich step) (With : korpelevich_with step).

  Lemma korpelevich_step_capped k : capped (γ k).
  Proof. rewrite (proj2 With); apply Safe. Qed.

  Theorem korpelevich_meets_condition : closed_convex → korpelevich_condition.
  Proof.
    intros Set_ k; destruct (korpelevich_step_capped k), With as [Method Rule].
    destruct (korpelevich_inside Set_ Method k); pose proof (trial_length Set_ Method k ltac:(lra)).
    apply theta_squared; try positive.
    rewrite (norm_flip (F _)), (norm_flip (x k)), Rule in *; now apply Safe.
  Qed.

  Hypothesis All : assumptions.
  Let Set_ : closed_convex := proj1 (proj2 All).
  Let Solvable : solvable := proj1 (proj2 (proj2 All)).
  Let Sharp : sharp := proj2 (proj2 (proj2 All)).
  Let Hμ : 0 < μ := proj1 (proj2 Sharp).

  Notation floor := (korpelevich_floor step).

  Theorem korpelevich_descends : korpelevich_descent.
  Proof.
    apply descent_from_condition; auto using korpelevich_meets_condition; [apply With |].
    apply korpelevich_step_capped.
  Qed.

  Lemma korpelevich_fejer k u : (0 <= k)%nat → solution u →
    ‖x (S k) - u‖ ^ 2 + 0 ≤ ‖x k - u‖ ^ 2 + 0.
  Proof.
    intros _ Solves; pose proof (korpelevich_descends k u Solves);
      destruct (korpelevich_step_capped k).
    assert (0 ≤ ‖x k - y k‖ ^ 2 / 2 + 2 * γ k * μ * dist (y k) ^^ p) by positive; lra.
  Qed.

  Lemma korpelevich_radius k : ‖x k - x_star 0‖ ≤ D 0.
  Proof.
    pose proof (stays_near Solvable no_excess 0 korpelevich_fejer 0 k ltac:(lia)).
    apply le_of_squares; positive.
  Qed.

  Lemma korpelevich_D_le k : 0 ≤ D k ≤ D 0.
  Proof.
    split; [positive |]; eapply Rle_trans; [| apply korpelevich_radius].
    apply dist_le; [| apply P_star_solves]; exact Solvable.
  Qed.

  (** Descent bounds the radius, Proposition 2.2 then bounds ‖F‖, and the step falls as ‖F‖
      grows. *)
  Theorem korpelevich_above_floor k : 0 < floor ≤ γ k.
  Proof.
    split; [apply Safe |]; rewrite (proj2 With); apply Safe; split; [positive |].
    apply F_within_radius, korpelevich_radius; [exact All | apply (korpelevich_inside Set_), With].
  Qed.

  (** The inequality from which the rates and the limit follow. *)
  Lemma korpelevich_decrease k :
    D (S k) ^ 2 ≤ D k ^ 2 - (1 / 2 * ‖x k - y k‖ ^ 2 + 2 * μ * floor * dist (y k) ^^ p).
  Proof.
    apply distance_descends; [exact Solvable |]; intros u Solves.
    pose proof (korpelevich_descends k u Solves); destruct (korpelevich_above_floor k).
    assert (μ * floor * dist (y k) ^^ p ≤ μ * γ k * dist (y k) ^^ p) by monotone; lra.
  Qed.

  Let Hfloor : 0 < floor := proj1 (korpelevich_capped step Safe _).
  Let Cap : 4 * μ * floor ≤ 1 := proj2 (korpelevich_capped step Safe _).
  Let Triangle k : D k ≤ ‖x k - y k‖ + dist (y k) := dist_triangle Solvable (x k) (y k).

  Lemma korpelevich_trial_near k : 1 / 2 * ‖x k - y k‖ ^ 2 ≤ D k ^ 2.
  Proof.
    pose proof (korpelevich_decrease k).
    assert (0 ≤ D (S k) ^ 2 + 2 * μ * floor * dist (y k) ^^ p) by positive; lra.
  Qed.

  (** While the distance is large, each step takes a fixed amount away. *)
  Lemma korpelevich_vanishes : vanishes (λ k, D k ^ 2 + no_excess k).
  Proof.
    apply (decrease_vanishes _ (λ _, 1) 0); [intros; lra | apply constant_infinite_sum | |].
    { intros k _; apply (distance_falls Solvable no_excess 0 korpelevich_fejer k (S k)); lia. }
    intros ε Hε; destruct (decrease_while_far p ε (proj1 Sharp) Hε) as (c & Hc & Far).
    exists (2 * μ * floor * c), O; split; [positive |]; intros k _ Hk.
    assert (2 * μ * floor * c ≤ 1 / 2 * ‖x k - y k‖ ^ 2 + 2 * μ * floor * dist (y k) ^^ p).
    { apply (Far (D k)); auto; positive. }
    pose proof (korpelevich_decrease k); lra.
  Qed.

  Theorem korpelevich_converges : complete → both_converge_to_a_solution.
  Proof.
    intros Complete; apply (both_converge Solvable no_excess 0) with (c := 1 / 2);
      auto using Rle_refl; try lra.
    - exact korpelevich_fejer.
    - exact korpelevich_vanishes.
    - intros k _; rewrite Rplus_0_r; apply korpelevich_trial_near.
  Qed.

  Theorem korpelevich_linear : p = 2 → ∀ k, D (S k) ^ 2 ≤ (1 - μ * floor) * D k ^ 2.
  Proof.
    intros Hp k; pose proof (korpelevich_decrease k) as Decrease; rewrite Hp in Decrease.
    assert (μ * floor * D k ^ 2 ≤ 1 / 2 * ‖x k - y k‖ ^ 2 + 2 * μ * floor * dist (y k) ^^ 2);
      [| lra].
    apply decrease_linear; auto; positive.
  Qed.

  Theorem korpelevich_exponential : p = 2 → ∀ k, D k ^ 2 ≤ D 0 ^ 2 * exp (- μ * floor * INR k).
  Proof.
    intros Hp k; rewrite <- Ropp_mult_distr_l.
    apply (linear_rate (λ k, D k ^ 2)); intros; [positive | now apply korpelevich_linear].
  Qed.

  Lemma korpelevich_tight_step k : 2 < p →
    D (S k) ^ 2 ≤ D k ^ 2 - tight_constant floor (D 0) * D k ^^ p.
  Proof.
    intros Hp; pose proof (korpelevich_decrease k).
    pose proof (decrease_tight floor (D 0) Hp Hμ Hfloor _ _ _
      (korpelevich_D_le k) (norm_nonneg _) (dist_nonneg _) (Triangle k)); lra.
  Qed.

  Theorem korpelevich_tight : 2 < p → tight_rate floor.
  Proof.
    intros Hp k; apply steady_sublinear_rate with (a := tight_constant floor (D 0));
      auto using D_nonneg, tight_constant_nonneg, korpelevich_tight_step.
  Qed.

  (** Above 1, D^p is at least D². *)
  Theorem korpelevich_linear_while_far : 2 < p →
    let a := tight_constant floor (D 0) in
    0 < a ∧ ∀ k, 1 ≤ D k → D (S k) ^ 2 ≤ (1 - a) * D k ^ 2.
  Proof.
    intros Hp a.
    assert (0 < a) by (unfold a, tight_constant; positive).
    split; [lra |]; intros k Far.
    assert (a * D k ^^ 2 ≤ a * D k ^^ p) as Larger.
    { apply Rmult_le_compat_l, power_le_exponent; lra. }
    rewrite power_2 in Larger by lra; pose proof (korpelevich_tight_step k Hp); unfold a in *; lra.
  Qed.

  (** The corrected Theorem 5.3 (b), for any bound ρ on ‖x_k − y_k‖. *)
  Lemma korpelevich_sublinear ρ : 2 < p → (∀ k, ‖x k - y k‖ ≤ ρ) →
    let m := min{μ * floor, ρ ^^ (2 - p) / 4} in
    ∀ k, D k ^ 2 ≤ D 0 ^ 2 * polyak ((p - 2) * 2 ^^ (1 - p) * m * D 0 ^^ (p - 2) * INR k) p.
  Proof.
    intros Hp Hρ m k; assert (0 ≤ m) by (unfold m; positive).
    assert (m ≤ μ * floor ∧ m ≤ ρ ^^ (2 - p) / 4) by (split; [apply Rmin_l | apply Rmin_r]).
    apply steady_sublinear_rate with (a := 2 * m * 2 ^^ (1 - p)); auto using D_nonneg; try positive.
    intros i; eapply Rle_trans; [apply korpelevich_decrease |].
    apply Rplus_le_compat_l, Ropp_le_contravar, decrease_sublinear with (ρ := ρ); auto; positive.
  Qed.
End SafeRule.

(** ** The paper's rule *)

(** For α < 1 the step has the term 1/n. For α = 1 it has 1/(2√2·e·L₁·n), and descent gives the
    other bound. *)
Theorem korpelevich_paper_rate : korpelevich_rate_corrected.
Proof.
  intros vi run All Hp With ρ; pose proof All as (Smooth & Set_ & _ & _ & Hμ & _).
  pose proof (korpelevich_is_safe Set_ Smooth Hμ) as Safe.
  apply korpelevich_sublinear; auto; intros k.
  pose proof (trial_length Set_ (proj1 With) k) as Length.
  destruct (korpelevich_step_capped _ Safe With k) as [Hγ _]; specialize (Length ltac:(lra)).
  pose proof (proj2 With k) as Rule; unfold korpelevich_step in Rule; unfold ρ; destruct Rlt_dec.
  - through (γ k * ‖F (x k)‖);
      [exact Length | rewrite Rule; apply step_times_term; [positive | in_max]].
  - apply le_div; [positive |]; rewrite <- RmaxRmult, Rmult_1_r by positive; apply Rmax_lub.
    + apply le_of_squares; [positive |]; pose proof (korpelevich_trial_near _ Safe With All k).
      assert (D k ^ 2 ≤ D 0 ^ 2) by (apply square_le; apply (korpelevich_D_le _ Safe With All k)).
      pose proof (f_equal (Rmult (D 0 ^ 2)) sqrt2_square); lra.
    + destruct Smooth as (_ & _ & HL1 & _).
      assert (Term : γ k * (2 * √2 * exp 1 * (L1 * ‖F (x k)‖)) ≤ 1).
      { rewrite Rule; apply step_times_term; [positive |]; apply Rmax_Rle; right; monotone. }
      apply (Rmult_le_compat_l (√2 * D 0)) in Term; [| positive].
      through (γ k * ‖F (x k)‖ * (4 * exp 1 * L1 * D 0)); [monotone |].
      pose proof (f_equal (Rmult (γ k * ‖F (x k)‖ * exp 1 * L1 * D 0)) sqrt2_square); lra.
Qed.

(** ** Backtracking *)

(** The powers of the factor tend to 0, and every step below the improved one passes. *)
Theorem backtracking_ends : backtracking_ends_derived.
Proof.
  intros vi Set_ Smooth u b shrink Hu Hb Hshrink; pose proof Smooth as (_ & HL0 & HL1 & _).
  set (s := b / max{1, ‖F u‖} * (L0 + L1 * ((1 + 1 / √2) * ‖F u‖) ^^ α)).
  assert (Hs : 0 ≤ s) by (unfold s; positive).
  destruct (pow_lt_1_zero shrink) with (y := 1 / √2 / (s + 1)) as [j Hj];
    [rewrite Rabs_pos_eq; lra | positive |].
  specialize (Hj j (le_n j)); apply Rabs_def2 in Hj; assert (0 < shrink ^ j) by positive.
  exists j; unfold passes_test; rewrite (norm_flip (F u)), (norm_flip u).
  apply small_step_is_safe; auto using P_in_U; [positive | |].
  - rewrite norm_flip; apply P_step_length; auto; positive.
  - through (shrink ^ j * s); [unfold s; lra |].
    through (1 / √2 / (s + 1) * (s + 1)); [monotone | pose proof sqrt2_bounds; right; field; lra].
Qed.

Theorem backtracking_meets_condition : backtracking_step_derived.
Proof.
  intros vi run [[_ Next] Passes] k; destruct (Passes k) as [Hγ Test].
  rewrite (proj1 (Next k)); apply theta_squared; positive.
Qed.

Theorem backtracking_descends : backtracking_descent_derived.
Proof.
  intros vi run Set_ Sharp Search.
  apply descent_from_condition; auto; try apply Search; now apply backtracking_meets_condition.
Qed.
