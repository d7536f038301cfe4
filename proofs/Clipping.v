(** * Section 7: Korpelevich's method with clipped steps *)

From Varineq Require Export Korpelevich Projection.

Section Margin.
  Context {vi : Problem}.
  Hypothesis Smooth : smooth.

  Lemma C2_covers b : ((L0 + L1) * exp (L1 * b)) ^ 2 ≤ C2 b.
  Proof. unfold C2; destruct Rlt_dec; in_max. Qed.

  Lemma C2_nonneg b : 0 ≤ C2 b.
  Proof. eapply Rle_trans; [| apply C2_covers]; positive. Qed.

  Lemma small_has_margin b : 0 < b → small_enough b → b ^ 2 * C2 b < 1.
  Proof.
    intros Hb (SmallK & SmallL & _); destruct Smooth as (_ & HL0 & HL1 & _).
    assert (Square : ∀ c, 0 ≤ c → b * c < 1 → b ^ 2 * c ^ 2 < 1).
    { intros c Hc H; assert (0 ≤ b * c) by positive; nra. }
    unfold C2; destruct Rlt_dec; [apply Rmax_case |]; apply Square; positive.
  Qed.
End Margin.

Theorem falling_beta : falling_beta_has_a_margin.
Proof.
  intros vi run N Smooth Small Falls; pose proof Smooth as (_ & HL0 & HL1 & _); unfold δ; split.
  - pose proof (small_has_margin Smooth (β N) (proj1 (Falls N (le_n N))) Small); lra.
  - intros k Hk; destruct (Falls k Hk), Small as (SmallK & SmallL & SmallMu); repeat split.
    + intros Hα; eapply Rle_lt_trans; [| exact (SmallK Hα)]; monotone.
    + eapply Rle_lt_trans; [| exact SmallL]; monotone.
    + lra.
    + apply Rplus_le_compat_l, Ropp_le_contravar, Rmult_le_compat; try apply C2_nonneg;
        [positive | monotone | unfold C2; destruct Rlt_dec; monotone].
Qed.

Section Clipping.
  Context {vi : Problem} {run : Run vi}.
  Hypotheses (Method : korpelevich_method) (Steps : clipped_steps).

  Let Hγ k : 0 < γ k := step_pos (or_introl Steps) k.
  Let Hβ k : 0 < β k := proj1 (Steps k).

  Lemma clipped_length k : closed_convex → ‖x k - y k‖ ≤ β k.
  Proof.
    intros Set_; eapply Rle_trans; [apply trial_length; auto; left; apply Hγ |].
    apply (step_range (or_introl Steps)).
  Qed.

  (** Let m = max{1, ‖F(x_k)‖}. Above 1 we have B^α ≤ B, so for every α Grönwall's inequality
      bounds the slope by (L₀ + L₁m)·exp(L₁β). The step is β/m. The K's are not needed. *)
  Theorem clipped_condition : closed_convex → smooth →
    ∀ k, γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2 ≤ β k ^ 2 * C2 (β k) * ‖x k - y k‖ ^ 2.
  Proof.
    intros Set_ Smooth k; pose proof Smooth as ([_ Hα] & HL0 & HL1 & _).
    pose proof (Hγ k); pose proof (Hβ k); pose proof (C2_covers (β k)).
    through (β k ^ 2 * ((L0 + L1) * exp (L1 * β k)) ^ 2 * ‖x k - y k‖ ^ 2); [| monotone].
    rewrite <- !Rpow_mult_distr; apply square_le; [positive |].
    pose proof (clipped_length k Set_); rewrite (norm_flip (F _)), (norm_flip (x k)) in *.
    set (m := max{1, ‖F (x k)‖}); assert (Hm : 1 ≤ m) by apply Rmax_l.
    eapply by_slope; [positive | positive | |].
    - apply gronwall with (b := m); try apply (korpelevich_inside Set_ Method); auto.
      + apply Set_.
      + apply Rmax_r.
      + intros; apply power_le_base; lra.
    - through (γ k * ((L0 * m + L1 * m) * exp (L1 * β k)));
        [assert (L0 ≤ L0 * m) by nra; monotone |].
      rewrite (proj2 (Steps k)); fold m; right; field; lra.
  Qed.

  Hypothesis All : assumptions.
  Let Smooth : smooth := proj1 All.
  Let Set_ : closed_convex := proj1 (proj2 All).
  Let Solvable : solvable := proj1 (proj2 (proj2 All)).
  Let Sharp : sharp := proj2 (proj2 (proj2 All)).
  Let Hμ : 0 < μ := proj1 (proj2 Sharp).
  Let Inside k : U (x k) := proj1 (korpelevich_inside Set_ Method k).
  Let Triangle k : D k ≤ ‖x k - y k‖ + dist (y k) := dist_triangle Solvable (x k) (y k).

  Let decrease k := δ k * ‖x k - y k‖ ^ 2 + 2 * μ * γ k * dist (y k) ^^ p.

  Theorem clipped_descends k u : solution u →
    ‖x (S k) - u‖ ^ 2 ≤ ‖x k - u‖ ^ 2 - 2 * γ k * μ * dist (y k) ^^ p - δ k * ‖x k - y k‖ ^ 2.
  Proof.
    intros Solves; pose proof (sharp_descent Set_ Method k u Sharp (Rlt_le _ _ (Hγ k)) Solves).
    pose proof (clipped_condition Set_ Smooth k); unfold δ; lra.
  Qed.

  (** The distance falls by at least any lower bound on the decrease. *)
  Lemma clipped_decrease k c : c ≤ decrease k → D (S k) ^ 2 ≤ D k ^ 2 - c.
  Proof.
    pose proof (distance_descends k _ _ Solvable (clipped_descends k)); unfold decrease; lra.
  Qed.

  Section FromN.
    Variable N : nat.
    Hypothesis Small : ∀ k, (N <= k)%nat → small_enough (β k).

    Lemma clipped_fejer k u : (N <= k)%nat → solution u → ‖x (S k) - u‖ ^ 2 + 0 ≤ ‖x k - u‖ ^ 2 + 0.
    Proof.
      intros Hk Solves; pose proof (clipped_descends k u Solves); pose proof (Hγ k).
      pose proof (small_has_margin Smooth _ (Hβ k) (Small k Hk)).
      assert (0 ≤ δ k) by (unfold δ; lra).
      assert (0 ≤ decrease k) by (unfold decrease; positive); unfold decrease in *; lra.
    Qed.

    Lemma clipped_radius B : (∀ j, (j <= N)%nat → ‖x j - x_star 0‖ ≤ B) → ∀ k, ‖x k - x_star 0‖ ≤ B.
    Proof.
      intros HB; induction k; [apply HB; lia |]; destruct (le_lt_dec N k) as [Hk | Hk]; [| auto].
      pose proof (clipped_fejer k (x_star 0) Hk (P_star_solves Solvable _)).
      through (‖x k - x_star 0‖); [apply le_of_squares; positive | exact IHk].
    Qed.

    Lemma clipped_steps_follow_beta : ∃ c, 0 < c ∧ ∀ k, c * β k ≤ γ k.
    Proof.
      apply (steps_follow_beta (or_introl Steps) (sum (λ j, ‖x j - x_star 0‖) (S N)) All Inside).
      apply clipped_radius; intros j Hj; set (a j := ‖x j - x_star 0‖).
      assert (Ha : ∀ i, 0 ≤ a i) by (intros; apply norm_nonneg).
      through (sum a (S j)); [| apply sum_grows; [exact Ha | lia]].
      pose proof (sum_nonneg a j (λ i _, Ha i)); cbn [sum]; unfold a at 2; lra.
    Qed.

    (** Both δ_k and 2μγ_k are at least a fixed multiple of β_k, since 4μβ_k ≤ 1. *)
    Lemma clipped_converges margin : complete → infinite_sum β → 0 < margin →
      (∀ k, (N <= k)%nat → margin ≤ δ k) → both_converge_to_a_solution.
    Proof.
      intros Complete Infinite Hmargin Margin.
      apply (both_converge Solvable (λ _, 0) N (λ _, Rle_refl 0) clipped_fejer Complete)
        with (c := margin); [| exact Hmargin |].
      2: { intros k Hk; pose proof (clipped_decrease k _ (Rle_refl _)); pose proof (Hγ k).
           assert (margin * ‖x k - y k‖ ^ 2 ≤ δ k * ‖x k - y k‖ ^ 2)
             by (apply Margin in Hk; monotone).
           assert (0 ≤ D (S k) ^ 2 + 2 * μ * γ k * dist (y k) ^^ p) by positive.
           unfold decrease in *; lra. }
      apply (decrease_vanishes _ β N); [intros k; left; apply Hβ | exact Infinite | |].
      { intros k Hk; apply (distance_falls Solvable (λ _, 0) N clipped_fejer k (S k)); lia. }
      intros ε Hε; destruct (decrease_while_far p ε (proj1 Sharp) Hε) as (c & Hc & Far).
      destruct clipped_steps_follow_beta as (f & Hf & Floor).
      set (m := min{margin * (4 * μ), 2 * μ * f}); assert (0 < m) by (unfold m; positive).
      exists (m * c), N; split; [positive |]; intros k Hk Distant; rewrite !Rplus_0_r in *.
      apply clipped_decrease; pose proof (Hβ k); through (m * β k * c); [lra |].
      apply (Far (D k)); auto; try positive.
      - destruct (Small k Hk) as (_ & _ & Cap); through margin; [| auto].
        through (margin * (4 * μ) * (1 / (4 * μ))); [unfold m; monotone | right; field; lra].
      - through (2 * μ * f * β k); [unfold m; monotone | specialize (Floor k); nra].
    Qed.
  End FromN.

  Theorem clipped_above_floor : clipped_floor.
  Proof. apply floor_within_radius; auto. Qed.

  Theorem clipped_any_power k : 0 < δ k →
    D (S k) ^ 2 ≤ D k ^ 2 - min{δ k * D k ^ 2 / 4, 2 ^^ (1 - p) * μ * γ k * D k ^^ p}.
  Proof.
    intros Hδ; apply clipped_decrease; pose proof (Hγ k); pose proof (proj1 Sharp).
    eapply Rle_trans; [| apply (decrease_any_power (D k)); auto; positive].
    right; f_equal; [field |]; pose proof (power_pos 2 p ltac:(lra)).
    rewrite power_div, (power_succ 2 (- p)), (power_opp 2 p (- p)) by positive; field; lra.
  Qed.

  Theorem clipped_linear : p = 2 → ∀ k, 0 < δ k →
    D (S k) ^ 2 ≤ (1 - min{δ k / 2, μ * γ k}) * D k ^ 2.
  Proof.
    intros Hp k Hδ; pose proof (Hγ k); rewrite Rmult_minus_distr_r, Rmult_1_l.
    pose proof (Rmin_l (δ k / 2) (μ * γ k)); pose proof (Rmin_r (δ k / 2) (μ * γ k)).
    apply clipped_decrease; unfold decrease; rewrite Hp; apply decrease_linear; auto; positive.
  Qed.

  Theorem clipped_constant_beta : p = 2 → (∀ k, β k = β 0) → small_enough (β 0) →
    ∃ factor, factor < 1 ∧ ∀ k, D (S k) ^ 2 ≤ factor * D k ^ 2.
  Proof.
    intros Hp Constant Small; pose proof (Hβ 0).
    destruct (clipped_steps_follow_beta 0) as (c & Hc & Floor);
      [intros k _; now rewrite Constant |].
    assert (Hδ : 0 < δ 0) by (pose proof (small_has_margin Smooth _ (Hβ 0) Small); unfold δ; lra).
    exists (1 - min{δ 0 / 2, μ * (c * β 0)}); split.
    - assert (0 < min{δ 0 / 2, μ * (c * β 0)}) by positive; lra.
    - intros k; assert (Same : δ k = δ 0) by (unfold δ; now rewrite Constant).
      eapply Rle_trans; [apply clipped_linear; lra |]; rewrite Same, <- (Constant k).
      apply Rmult_le_compat_r, Rplus_le_compat_l, Ropp_le_contravar, Rle_min_compat_l; [positive |].
      specialize (Floor k); monotone.
  Qed.

  (** Here β_k bounds ‖x_k − y_k‖, and Lemma B.5 takes a different a_k for each k. *)
  Theorem clipped_sublinear : 2 < p → ∀ k, (∀ i, (i < k)%nat → 0 < δ i) →
    let falls := sum (λ i, min{δ i * β i ^^ (2 - p), 2 * μ * γ i}) k in
    D k ^ 2 ≤ D 0 ^ 2 * polyak ((p - 2) * 2 ^^ (- p) * D 0 ^^ (p - 2) * falls) p.
  Proof.
    intros Hp k Margin falls; set (m i := min{δ i * β i ^^ (2 - p), 2 * μ * γ i}) in falls.
    replace (_ * falls) with ((p - 2) / 2 * D 0 ^^ (p - 2) * sum (λ i, m i * 2 ^^ (1 - p)) k).
    2: { unfold falls; rewrite sum_scaled, (power_succ 2 (- p) (1 - p)); lra. }
    apply sublinear_rate; auto using D_nonneg; intros i Hi; specialize (Margin i Hi);
      pose proof (Hγ i).
    assert (0 ≤ m i) by (unfold m; positive); split; [positive |].
    apply clipped_decrease, decrease_sublinear with (ρ := β i); auto using clipped_length;
      positive || (unfold m; monotone).
  Qed.
End Clipping.
