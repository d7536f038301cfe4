(** * The step sizes are small enough

    Each formula for a step size has the form 1/max{4μ, …}. This file shows that each is positive,
    is at most 1/(4μ), decreases as its arguments grow, and keeps γ times the change of F below a
    fixed share of the distance moved. The theorems on the methods use only these properties, so
    they cover the paper's step sizes and the improved ones at once. *)

From Varineq Require Export Smoothness.

(** For a step γ = 1/max{…, term, …}, [bound_term γ term] notes that γ·term ≤ 1. *)
Ltac bound_term γ term :=
  assert (γ * term ≤ 1) by (apply step_times_term; [positive | in_max]).

Lemma by_slope change slope step share r : 0 ≤ step → 0 ≤ r →
  change ≤ slope * r → step * slope ≤ share → step * change ≤ share * r.
Proof. intros; through (step * (slope * r)); [| rewrite <- Rmult_assoc]; monotone. Qed.

Lemma theta_is : 1 / √2 = √2 / 2.
Proof. pose proof sqrt2_square; pose proof sqrt2_bounds; field_simplify_eq; lra. Qed.

Section Rules.
  Context {vi : Problem}.

  Notation θ := (1 / √2).
  Notation η := (1 / √2 / 2).

  Definition capped (step : R) := 0 < step ∧ 4 * μ * step ≤ 1.

  Lemma all_capped : 0 < μ → ∀ n d,
    capped (korpelevich_step n) ∧ capped (improved_korpelevich_step n) ∧
    capped (popov_step n d) ∧ capped (improved_popov_step n d).
  Proof.
    intros Hμ n d; assert (∀ a, capped (1 / max{4 * μ, a})).
    { split; [positive | rewrite Rmult_comm; apply step_times_term; [positive | in_max]]. }
    unfold korpelevich_step, improved_korpelevich_step, popov_step, improved_popov_step.
    destruct Rlt_dec; auto.
  Qed.

  Record safe_for_korpelevich (step : R → R) := {
    korpelevich_capped : ∀ n, capped (step n);
    korpelevich_falls : ∀ n n', 0 ≤ n ≤ n' → step n' ≤ step n;
    korpelevich_share : ∀ u v, U u → U v → ‖u - v‖ ≤ step (‖F v‖) * ‖F v‖ →
      step (‖F v‖) * ‖F u - F v‖ ≤ θ * ‖u - v‖ }.

  Record safe_for_popov (step : R → R → R) := {
    popov_capped : ∀ n d, capped (step n d);
    popov_falls : ∀ n n' d d', 0 ≤ n ≤ n' → 0 ≤ d ≤ d' → step n' d' ≤ step n d;
    popov_share : ∀ u v d, U u → U v → 0 ≤ d → ‖u - v‖ ≤ step (‖F v‖) d * ‖F v‖ + d →
      step (‖F v‖) d * ‖F u - F v‖ ≤ η * ‖u - v‖ }.

  Hypotheses (Set_ : closed_convex) (Smooth : smooth).

  (** The bootstrap with B = (1 + θ)·n. The way is at most γn long and the slope at most θ/γ, so
      F changes by at most θn. *)
  Lemma small_step_is_safe step u v : U u → U v → 0 ≤ step → ‖u - v‖ ≤ step * ‖F v‖ →
    step * (L0 + L1 * ((1 + θ) * ‖F v‖) ^^ α) ≤ θ → step * ‖F u - F v‖ ≤ θ * ‖u - v‖.
  Proof.
    intros Hu Hv Hstep Length Small; pose proof Smooth as (_ & HL0 & HL1 & _).
    destruct (norm_nonneg (F v)) as [Hn | Z].
    2: { rewrite (norm_zero u v), !norm_same by (rewrite <- Z in Length; lra); lra. }
    eapply by_slope; [positive | positive | | exact Small].
    assert (0 < θ * ‖F v‖) by positive; apply bootstrap; try apply Set_; auto; [lra |].
    set (s := L0 + L1 * _) in *; assert (0 ≤ s) by (unfold s; positive).
    assert (s * ‖u - v‖ ≤ s * (step * ‖F v‖) ∧ step * s * ‖F v‖ ≤ θ * ‖F v‖) by (split; monotone).
    lra.
  Qed.

  Hypothesis Hμ : 0 < μ.

  Lemma improved_share a share : 0 < share → 1 / max{4 * μ, a / share} * a ≤ share.
  Proof.
    intros; set (g := 1 / _); bound_term g (a / share).
    through (share * (g * (a / share))); [right; field |]; nra.
  Qed.

  Theorem improved_korpelevich_is_safe : safe_for_korpelevich improved_korpelevich_step.
  Proof.
    pose proof Smooth as ([] & HL0 & HL1 & _); split.
    - intros n; apply (all_capped Hμ n 0).
    - intros n n' []; unfold improved_korpelevich_step; monotone.
    - intros u v Hu Hv Length; apply small_step_is_safe; auto.
      + left; apply (all_capped Hμ _ 0).
      + apply improved_share; positive.
  Qed.

  (** Proposition 2.2. For α < 1 the way is at most 1 long, and each of the three terms of the slope
      takes a third of θ. For α = 1 the exponent is at most 1. *)
  Theorem korpelevich_is_safe : safe_for_korpelevich korpelevich_step.
  Proof.
    pose proof Smooth as ([] & HL0 & HL1 & _); pose proof sqrt2_bounds; split.
    - intros n; apply (all_capped Hμ n 0).
    - intros n n' []; unfold korpelevich_step; destruct Rlt_dec; monotone.
    - intros u v Hu Hv; pose proof (change_of_F u v) as Change.
      unfold korpelevich_step, slope in *; destruct Rlt_dec;
        set (g := 1 / max{4 * μ, _}); assert (Hg : 0 < g) by (unfold g; positive); intros Length.
      + bound_term g (‖F v‖); set (K := max{K0, K1 * ‖F v‖ ^^ α, K2}); bound_term g (3 * √2 * K).
        eapply by_slope; [positive | positive | apply (Change 1); auto; lra |].
        rewrite power_of_1, Rmult_1_r; through (g * (K + K + K)); [unfold K; monotone |].
        apply le_div; lra.
      + set (L := max{L0, L1 * ‖F v‖}); bound_term g (2 * √2 * exp 1 * L).
        assert (Hexp : L1 * (g * ‖F v‖) ≤ 1).
        { assert (g * (L1 * ‖F v‖) ≤ g * L) by (unfold L; monotone).
          assert (0 ≤ g * L) by (unfold L; positive).
          assert (1 ≤ 2 * √2 * exp 1) by (pose proof (exp_ineq1_le 1); nra); nra. }
        eapply by_slope; [positive | positive | apply (Change (g * ‖F v‖)); auto |].
        through (g * ((L + L) * exp 1)); [unfold L; monotone | apply le_div; lra].
  Qed.

  (** For α = 1, a step that keeps L₁γn below some t keeps the exponent below L₁d + t. *)
  Lemma popov_share_at_one step t u v d : 1 ≤ α → U u → U v → 0 ≤ d → 0 ≤ step → η ≤ t →
    ‖u - v‖ ≤ step * ‖F v‖ + d → step * ((L0 + L1 * ‖F v‖) * exp (L1 * d + t)) ≤ η →
    step * ‖F u - F v‖ ≤ η * ‖u - v‖.
  Proof.
    intros Hα Hu Hv Hd Hstep Ht Length Small; pose proof Smooth as (_ & HL0 & HL1 & _).
    eapply by_slope; [positive | positive | apply slope_at_one; auto; apply Set_ |].
    assert (0 < η ∧ 0 ≤ L1 * d ∧ 0 ≤ step * L0) by (repeat split; positive).
    assert (1 ≤ exp (L1 * d + t)) by (pose proof (exp_ineq1_le (L1 * d + t)); lra).
    assert (step * ((L0 + L1 * ‖F v‖) * 1) ≤ η) by (eapply Rle_trans; [| exact Small]; monotone).
    assert (L1 * ‖u - v‖ ≤ L1 * (step * ‖F v‖ + d)) by monotone.
    assert (L1 * ‖u - v‖ ≤ L1 * d + t) by lra.
    eapply Rle_trans; [| exact Small]; monotone.
  Qed.

  Theorem popov_is_safe : safe_for_popov popov_step.
  Proof.
    pose proof Smooth as ([] & HL0 & HL1 & _); pose proof sqrt2_bounds; split.
    - intros n d; apply (all_capped Hμ n d).
    - intros n n' d d' [] []; unfold popov_step; destruct Rlt_dec; monotone.
    - intros u v d Hu Hv Hd; pose proof (change_of_F u v (d + 1)) as Change.
      unfold popov_step, slope in *; destruct Rlt_dec;
        set (g := 1 / max{4 * μ, _}); assert (Hg : 0 < g) by (unfold g; positive); intros Length.
      + set (K := max{K0, K1 * ‖F v‖ ^^ α, K2 * (d + 1) ^^ (α / (1 - α))}).
        bound_term g (‖F v‖); bound_term g (6 * √2 * K).
        eapply by_slope; [positive | positive | apply Change; auto; lra |].
        through (g * (K + K + K)); [unfold K; monotone | apply le_div, le_div; lra].
      + bound_term g (2 * √2 * (L0 + L1 * ‖F v‖) * exp (L1 * d + 1)).
        apply (popov_share_at_one g 1 u v d); auto; try lra.
        * rewrite theta_is; lra.
        * apply le_div, le_div; lra.
  Qed.

  (** For α < 1 this is the bootstrap. The way is at most γn + d long, and Young's inequality
      shows that the slope that belongs to B cannot carry ‖F‖ past B on it. *)
  Theorem improved_popov_is_safe : safe_for_popov improved_popov_step.
  Proof.
    pose proof Smooth as ([] & HL0 & HL1 & _); assert (Hη : 0 < η) by positive; split.
    - intros n d; apply (all_capped Hμ n d).
    - intros n n' d d' [] []; unfold improved_popov_step; destruct Rlt_dec; cbv zeta; monotone.
    - intros u v d Hu Hv Hd; unfold improved_popov_step; destruct Rlt_dec; cbv zeta; intros Length.
      2: { apply (popov_share_at_one _ η u v d); auto using improved_share; positive. }
      set (B := _ / (1 - α) + _) in *; assert (HB : 0 ≤ B) by (unfold B; positive).
      set (s := L0 + L1 * B ^^ α) in *; assert (Hs : 0 ≤ s) by (unfold s; positive).
      pose proof (improved_share s η Hη) as Small; set (g := 1 / max{4 * μ, _}) in *.
      eapply by_slope; [unfold g; positive | positive | | exact Small].
      assert (Fits : (1 + η) * ‖F v‖ + s * d ≤ B).
      { pose proof (young (L1 * d) B α ltac:(positive) HB ltac:(lra)).
        enough ((1 - α) * B = (1 + η) * ‖F v‖ + L0 * d + (1 - α) * (L1 * d) ^^ (1 / (1 - α)))
          by (unfold s; lra).
        pose proof sqrt2_bounds; unfold B; field; lra. }
      assert (Rise : s * ‖u - v‖ ≤ η * ‖F v‖ + s * d).
      { assert (s * ‖u - v‖ ≤ s * (g * ‖F v‖ + d) ∧ g * s * ‖F v‖ ≤ η * ‖F v‖) by (split; monotone).
        lra. }
      destruct (Rlt_dec (‖F v‖) B); [apply bootstrap; try apply Set_; auto; fold s; lra |].
      (* Otherwise s·‖u − v‖ = 0. Then u = v, or L₁ = 0, or B = 0, where L₁d = 0 too. *)
      assert (0 ≤ s * d ∧ 0 ≤ ‖F v‖ ∧ 0 ≤ ‖u - v‖) by (repeat split; positive).
      assert (Hn : ‖F v‖ = 0) by nra; rewrite Hn in *.
      assert (L1 * d ≤ 0).
      { apply (power_le_inv _ _ (1 / (1 - α))); try positive; rewrite power_of_0.
        assert (0 ≤ ((1 + η) * ‖F v‖ + L0 * d) / (1 - α)) by positive; unfold B in *; lra. }
      through (L0 * ‖u - v‖); [apply plainly_lipschitz; auto; nra |].
      assert (0 ≤ L1 * B ^^ α) by positive; apply Rmult_le_compat_r; [| unfold s]; lra.
  Qed.
End Rules.

Theorem step_cap : step_cap_derived.
Proof. intros vi Hμ n d; repeat split; apply (all_capped Hμ n d). Qed.
