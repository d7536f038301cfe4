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

  (** The margin that step k really has, whatever δ_k says of it. *)
  Definition has_margin (margin : R) (k : nat) :=
    γ k ^ 2 * ‖F (x k) - F (y k)‖ ^ 2 ≤ (1 - margin) * ‖x k - y k‖ ^ 2.

  Lemma margin_from_slope slope share k : ‖F (y k) - F (x k)‖ ≤ slope * ‖y k - x k‖ →
    γ k * slope ≤ share → has_margin (1 - share ^ 2) k.
  Proof.
    intros Change Small; pose proof (Hγ k); unfold has_margin.
    rewrite (norm_flip (F _)), (norm_flip (x k)); through ((share * ‖y k - x k‖) ^ 2); [| lra].
    rewrite <- Rpow_mult_distr; apply square_le; [positive |].
    apply (by_slope _ slope); positive.
  Qed.

  Lemma clipped_step_is k : 1 ≤ max{1, ‖F (x k)‖} ∧ γ k * max{1, ‖F (x k)‖} = β k.
  Proof.
    pose proof (Rmax_l 1 (‖F (x k)‖)); rewrite (proj2 (Steps k)); split; [| field]; lra.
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

  Lemma margin_from_delta margin k : margin ≤ δ k → has_margin margin k.
  Proof.
    intros H; eapply Rle_trans; [now apply clipped_condition |].
    apply Rmult_le_compat_r; [positive | unfold δ in H; lra].
  Qed.

  Lemma margin_descends margin k u : has_margin margin k → solution u →
    ‖x (S k) - u‖ ^ 2 ≤ ‖x k - u‖ ^ 2 - 2 * γ k * μ * dist (y k) ^^ p - margin * ‖x k - y k‖ ^ 2.
  Proof.
    unfold has_margin; intros Margin Solves.
    pose proof (sharp_descent Set_ Method k u Sharp (Rlt_le _ _ (Hγ k)) Solves); lra.
  Qed.

  Lemma margin_decrease margin k c : has_margin margin k →
    c ≤ margin * ‖x k - y k‖ ^ 2 + 2 * μ * γ k * dist (y k) ^^ p → D (S k) ^ 2 ≤ D k ^ 2 - c.
  Proof.
    intros H;
      pose proof (distance_descends k _ _ Solvable (λ u, margin_descends margin k u H)); lra.
  Qed.

  (** The paper's own argument: the way is at most 1 long, and n^α ≤ max{1, n}. *)
  Theorem clipped_small_beta k u : α < 1 → β k ≤ 1 → solution u →
    ‖x (S k) - u‖ ^ 2 ≤
      ‖x k - u‖ ^ 2 - 2 * γ k * μ * dist (y k) ^^ p
      - (1 - β k ^ 2 * (K0 + K1 + K2) ^ 2) * ‖x k - y k‖ ^ 2.
  Proof.
    intros Hα Short; apply margin_descends; rewrite <- Rpow_mult_distr.
    pose proof Smooth as ([] & HL0 & HL1 & _); pose proof (clipped_length k Set_);
      pose proof (Hγ k).
    apply (margin_from_slope (slope (‖F (x k)‖) 1)).
    { apply change_of_F; try apply (korpelevich_inside Set_ Method); auto; rewrite norm_flip; lra. }
    destruct (clipped_step_is k) as [Hm <-]; set (m := max{1, ‖F (x k)‖}) in *.
    assert (‖F (x k)‖ ^^ α ≤ m).
    { through (m ^^ α); [unfold m; monotone | now apply power_le_base]. }
    unfold slope; destruct Rlt_dec; [| lra]; rewrite power_of_1, <- (Rmult_1_r K0) at 1.
    through (γ k * (K0 * m + K1 * m + K2 * m)); [monotone | lra].
  Qed.

  (** The printed conditions leave a true margin unless α = 1 and L₁ = 0. If L₁ = 0, the slope is
      at most L₀ ≤ K₀/2. Otherwise let A = (L₀ + L₁)·β and t = L₁·β. The conditions give
      A·(1 + t) < 1, while γ times the slope is at most A·(1 + ¾t), and t is a fixed share of A. *)
  Lemma conditions_leave_margin : α < 1 ∨ 0 < L1 →
    ∃ margin, 0 < margin ∧ ∀ k, small_enough (β k) → has_margin margin k.
  Proof.
    intros Case; pose proof Smooth as ([] & HL0 & HL1 & _).
    pose proof (korpelevich_inside Set_ Method) as Both; destruct (Rlt_dec 0 L1).
    - set (κ := L1 / (L0 + L1));
        assert (0 < κ ≤ 1) by (split; [| apply div_le]; unfold κ; positive).
      exists (1 - (1 - κ / 16) ^ 2); split; [nra |]; intros k (_ & Small & _).
      pose proof (Hβ k); pose proof (Hγ k); set (A := (L0 + L1) * β k) in *;
        set (t := L1 * β k) in *.
      assert (Share : t = κ * A) by (unfold t, κ, A; field; lra).
      assert (0 < A) by (unfold A; positive); assert (0 < t ≤ A) by nra.
      assert (Room : A * (1 + t) < 1) by (pose proof (exp_ineq1_le t); nra).
      assert (Short : t ≤ 2 / 3) by nra.
      assert (L1 * ‖y k - x k‖ ≤ t).
      { pose proof (clipped_length k Set_); rewrite norm_flip; unfold t; monotone. }
      destruct (clipped_step_is k) as [Hm Step]; set (m := max{1, ‖F (x k)‖}) in *.
      eapply margin_from_slope.
      { apply gronwall_short with (b := m); try apply Both; try apply Set_; auto;
          [apply Rmax_r | intros; apply power_le_base |]; lra. }
      through (γ k * ((L0 * m + L1 * m) * (1 + 3 / 4 * t))).
      { assert (L0 ≤ L0 * m) by nra; monotone. }
      through (A * (1 + 3 / 4 * t)); [unfold A; rewrite <- Step; lra |].
      destruct (Rle_dec A (1 / 2)); [nra |].
      assert (κ * (1 / 2) ^ 2 ≤ κ * A ^ 2) by monotone; rewrite Share in *; lra.
    - exists (1 - (1 / 2) ^ 2); split; [lra |]; intros k (Small & _); specialize (Small ltac:(lra)).
      apply (margin_from_slope L0).
      { apply plainly_lipschitz; try apply Both; auto; replace L1 with 0; lra. }
      assert (Twice : 2 * L0 ≤ K0 + K1 + K2).
      { assert (1 ≤ 2 ^^ (α ^ 2 / (1 - α))) by (apply power_ge_1; positive).
        assert (0 ≤ K1 + K2) by positive; unfold K0; nra. }
      pose proof (Hγ k); assert (γ k ≤ β k) by (destruct (clipped_step_is k); nra).
      assert (γ k * (2 * L0) ≤ β k * (K0 + K1 + K2)) by monotone; lra.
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

    Theorem clipped_one_solution j : (∀ u v, solution u → solution v → u = v) →
      (∀ i, (i <= N)%nat → D i ≤ D j) →
      ∀ k, β k / max{1, C1 (D j) (x_star j), C1_bar (D j) (x_star j)} ≤ γ k.
    Proof.
      intros Single Farthest k.
      assert (Same : ∀ i, x_star i = x_star 0) by (intros; apply Single; now apply P_star_solves).
      rewrite Same; apply (floor_within_radius (or_introl Steps) All Inside), clipped_radius.
      intros i Hi; rewrite <- (Same i); now apply Farthest.
    Qed.

    (** Since 4μβ_k ≤ 1, any constant a is at least a fixed multiple of β_k, as 2μγ_k is. *)
    Lemma weights_follow_beta a : 0 < a →
      ∃ m, 0 < m ∧ ∀ k, (N <= k)%nat → m * β k ≤ a ∧ m * β k ≤ 2 * μ * γ k.
    Proof.
      intros Ha; destruct clipped_steps_follow_beta as (f & Hf & Floor).
      exists min{a * (4 * μ), 2 * μ * f}; split; [positive |]; intros k Hk.
      pose proof (Hβ k); destruct (Small k Hk) as (_ & _ & Cap); split.
      - through (a * (4 * μ) * (1 / (4 * μ))); [monotone | right; field; lra].
      - through (2 * μ * f * β k); [monotone | specialize (Floor k); nra].
    Qed.

    Lemma margin_trial_near margin k : has_margin margin k → margin * ‖x k - y k‖ ^ 2 ≤ D k ^ 2.
    Proof.
      intros Margin; pose proof (margin_decrease _ k _ Margin (Rle_refl _)); pose proof (Hγ k).
      assert (0 ≤ D (S k) ^ 2 + 2 * μ * γ k * dist (y k) ^^ p) by positive; lra.
    Qed.

    (** While the distance is large, each step takes a fixed multiple of β_k away. *)
    Lemma margin_vanishes margin : infinite_sum β → 0 < margin →
      (∀ k, (N <= k)%nat → has_margin margin k) → vanishes (λ k, D k ^ 2 + no_excess k).
    Proof.
      intros Infinite Hmargin Margin.
      apply (decrease_vanishes _ β N); [intros k; left; apply Hβ | exact Infinite | |].
      { intros k Hk; apply (distance_falls Solvable no_excess N clipped_fejer k (S k)); lia. }
      intros ε Hε; destruct (decrease_while_far p ε (proj1 Sharp) Hε) as (c & Hc & Far).
      destruct (weights_follow_beta margin Hmargin) as (m & Hm & Weights).
      exists (m * c), N; split; [positive |]; intros k Hk Distant; rewrite !Rplus_0_r in *.
      apply (margin_decrease margin); [auto |]; pose proof (Hβ k); destruct (Weights k Hk).
      through (m * β k * c); [lra | apply (Far (D k)); auto; positive].
    Qed.

    Lemma margin_converges margin : complete → infinite_sum β → 0 < margin →
      (∀ k, (N <= k)%nat → has_margin margin k) → both_converge_to_a_solution.
    Proof.
      intros Complete Infinite Hmargin Margin.
      apply (both_converge Solvable no_excess N) with (c := margin); auto using Rle_refl.
      - exact clipped_fejer.
      - now apply (margin_vanishes margin).
      - intros k Hk; rewrite Rplus_0_r; auto using margin_trial_near.
    Qed.

    Theorem clipped_converges margin : complete → infinite_sum β → 0 < margin →
      (∀ k, (N <= k)%nat → margin ≤ δ k) → both_converge_to_a_solution.
    Proof. intros; apply (margin_converges margin); auto using margin_from_delta. Qed.

    Theorem clipped_converges_as_printed : complete → infinite_sum β → α < 1 ∨ 0 < L1 →
      both_converge_to_a_solution.
    Proof.
      intros ? ? (margin & ? & ?)%conditions_leave_margin; apply (margin_converges margin); auto.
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

  (** The same with ρ = 1/(4μ), so that each a_k is one multiple of β_k. *)
  Theorem clipped_order : 2 < p → (∀ k, small_enough (β k)) →
    (α < 1 ∨ 0 < L1) ∨ (∃ margin, 0 < margin ∧ ∀ k, margin ≤ δ k) →
    ∃ c, 0 < c ∧ ∀ k, D k ^ 2 ≤ D 0 ^ 2 * polyak (c * D 0 ^^ (p - 2) * sum β k) p.
  Proof.
    intros Hp Small Case; set (ρ := 1 / (4 * μ)).
    assert (∃ margin, 0 < margin ∧ ∀ k, has_margin margin k) as (margin & Hmargin & Margin).
    { destruct Case as [(margin & ? & ?)%conditions_leave_margin | (margin & ? & ?)];
        exists margin; auto using margin_from_delta. }
    destruct (weights_follow_beta 0 (λ k _, Small k) (margin * ρ ^^ (2 - p))) as (m & Hm & Weights).
    { unfold ρ; positive. }
    exists ((p - 2) / 2 * (m * 2 ^^ (1 - p))); split; [positive |]; intros k.
    replace (_ * sum β k)
      with ((p - 2) / 2 * D 0 ^^ (p - 2) * sum (λ i, β i * (m * 2 ^^ (1 - p))) k)
      by (rewrite sum_scaled; ring).
    apply sublinear_rate; auto using D_nonneg; intros i _; pose proof (Hβ i); split; [positive |].
    apply (margin_decrease margin); [auto |]; destruct (Weights i (Nat.le_0_l i)).
    through (m * β i * 2 ^^ (1 - p) * D i ^^ p); [lra |].
    apply decrease_sublinear with (ρ := ρ); auto; try positive.
    through (β i); [now apply clipped_length | apply Small].
  Qed.
End Clipping.
