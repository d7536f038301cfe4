(** * The operator μ‖u‖^(p−2)·u, on which the tight rate is attained *)

From Varineq Require Export Sequences Vectors.

(** ** It meets the assumptions

    The first two lemmas serve for the paper's operator too. *)

(** With ‖v‖ ≤ ‖u‖, write the difference as ‖u‖^q·(u − v) + (‖u‖^q − ‖v‖^q)·v. *)
Lemma power_map_lipschitz {space : Space} q M u v : 0 ≤ q → ‖u‖ ≤ M → ‖v‖ ≤ M →
  ‖(‖u‖ ^^ q) · u - (‖v‖ ^^ q) · v‖ ≤ (q + 1) * M ^^ q * ‖u - v‖.
Proof.
  intros Hq; revert u v.
  assert (Ordered : ∀ u v, ‖v‖ ≤ ‖u‖ ≤ M →
    ‖(‖u‖ ^^ q) · u - (‖v‖ ^^ q) · v‖ ≤ (q + 1) * M ^^ q * ‖u - v‖).
  { intros u v [Hv Hu]; set (a := ‖u‖) in *; set (b := ‖v‖) in *.
    assert (0 ≤ a ∧ 0 ≤ b) as [Ha Hb] by (split; apply norm_nonneg).
    through ((q + 1) * a ^^ q * ‖u - v‖); [| monotone].
    replace (_ - _)%V with ((a ^^ q) · (u - v) + (a ^^ q - b ^^ q) · v)%V at 1
      by (apply same_vector; intros; expand; ring).
    assert (b ^^ q ≤ a ^^ q) by monotone.
    eapply Rle_trans; [apply norm_add |]; rewrite !norm_scale by positive; fold b.
    pose proof (power_tangent a b (q + 1) Ha Hb ltac:(lra)) as Tangent.
    rewrite !(power_succ _ q (q + 1)) in Tangent by lra;
      replace (q + 1 - 1) with q in Tangent by ring.
    pose proof (norm_by_way_of u v : a ≤ b + _).
    assert (q * a ^^ q * (a - b) ≤ q * a ^^ q * ‖u - v‖) by monotone; lra. }
  intros u v Hu Hv; destruct (Rle_dec (‖v‖) (‖u‖)); [| rewrite norm_flip, (norm_flip u)];
    apply Ordered; lra.
Qed.

(** A test for α-symmetry. F is K(M)-Lipschitz among points whose size is at most M, and K at the
    size of a point is bounded through ‖F‖ there. By continuity, a bound on ‖F‖ inside a segment
    holds at its ends too. *)
Section Test.
  Context {vi : Problem}.
  Variables (size : vector → R) (K : R → R) (a l0 l1 : R).
  Hypothesis Size : ∀ θ u v M, 0 ≤ θ ≤ 1 → size u ≤ M → size v ≤ M → size (between θ u v) ≤ M.
  Hypothesis HK : ∀ M, 0 ≤ K M.
  Hypothesis Lipschitz : ∀ u v M, size u ≤ M → size v ≤ M → ‖F u - F v‖ ≤ K M * ‖u - v‖.
  Hypothesis Growth : ∀ u B, ‖F u‖ ≤ B → K (size u) ≤ l0 + l1 * B ^^ a.

  Lemma change_along u v : ∃ c, 0 ≤ c ∧ ∀ θ, 0 < θ < 1 → ‖F (between θ u v) - F v‖ ≤ c * θ.
  Proof.
    set (M := max{size u, size v}); pose proof (HK M).
    exists (K M * ‖u - v‖); split; [positive |]; intros θ Hθ.
    eapply Rle_trans; [apply (Lipschitz _ _ M); [apply Size; [lra | |] |]; unfold M; in_max |].
    rewrite between_from_start; lra.
  Qed.

  Lemma bound_at_end u v B : bounds_F_between u v B → ‖F v‖ ≤ B.
  Proof.
    intros HB; destruct (change_along u v) as (c & Hc & Change).
    apply (le_in_the_limit _ _ c Hc); intros ε Hε; set (θ := min{1 / 2, ε}).
    assert (Hθ : 0 < θ < 1 ∧ θ ≤ ε) by (unfold θ, Rmin; destruct Rle_dec; lra).
    specialize (HB θ (proj1 Hθ)); specialize (Change θ (proj1 Hθ)); rewrite norm_flip in Change.
    pose proof (norm_by_way_of (F v) (F (between θ u v))); nra.
  Qed.

  Lemma symmetric_by_size : alpha_symmetric a l0 l1.
  Proof.
    intros u v _ _; split.
    - destruct (change_along u v) as (c & Hc & Change); exists (‖F v‖ + c); intros θ Hθ.
      specialize (Change θ Hθ); pose proof (norm_by_way_of (F (between θ u v)) (F v)); nra.
    - intros B HB; eapply Rle_trans; [apply (Lipschitz _ _ max{size u, size v}); in_max |].
      apply Rmult_le_compat_r; [positive |]; apply Rmax_case; apply Growth.
      + apply (bound_at_end v); intros θ Hθ; rewrite between_flip; apply HB; lra.
      + now apply (bound_at_end u).
  Qed.
End Test.

(** If F(0) = 0 and ⟨F(u), u⟩ ≥ μ‖u‖^p with no constraint, then 0 is the one solution. *)
Section Origin.
  Context {vi : Problem}.
  Hypothesis Free : ∀ u, U u ∧ P u = u ∧ P_star u = 0 · u.
  Hypothesis Zero : ∀ u w, ⟨F (0 · u), w⟩ = 0.
  Hypotheses (Hp : 0 < p) (Hμ : 0 < μ) (Coercive : ∀ u, μ * ‖u‖ ^^ p ≤ ⟨F u, u⟩).

  Lemma dist_is_norm u : dist u = ‖u‖.
  Proof. unfold dist, norm; rewrite (proj2 (proj2 (Free u))); f_equal; expand; ring. Qed.

  Lemma solution_is_origin u v : solution u → u = 0 · v.
  Proof.
    intros [_ Solves]; specialize (Solves (0 · u) (proj1 (Free _))).
    rewrite dot_sub_r, dot_scale_r in Solves; specialize (Coercive u).
    apply norm_zero; replace (‖u - 0 · v‖) with (‖u‖) by (unfold norm; f_equal; expand; ring).
    apply (power_le_inv _ _ p); [| | rewrite power_of_0]; nra.
  Qed.

  Lemma sharp_at_origin : closed_convex ∧ solvable ∧ sharp.
  Proof.
    split; [split | split].
    - intros u v θ _ _ _; apply Free.
    - intros v; split; [apply Free |]; intros u _.
      rewrite (proj1 (proj2 (Free v))), norm_same; positive.
    - intros v; rewrite (proj2 (proj2 (Free v))); split.
      + split; [apply Free | intros; rewrite Zero; lra].
      + intros u Solves; rewrite (solution_is_origin u v Solves); lra.
    - repeat split; auto; intros u u_star _ Solves.
      rewrite (solution_is_origin _ u Solves), dist_is_norm, dot_sub_r, dot_scale_r.
      specialize (Coercive u); lra.
  Qed.
End Origin.

Theorem power_operator_assumptions : power_operator_meets_the_assumptions.
Proof.
  intros vi (Hp & Hμ & Operator) Hα HL0 HL1.
  assert (HF : ∀ u, F u = (μ * ‖u‖ ^^ (p - 2)) · u) by apply Operator.
  assert (Range : 0 < α ≤ 1) by (rewrite Hα; split; [positive | apply div_le; lra]).
  assert (0 ≤ L1) by (rewrite HL1; positive); split.
  - split; [exact Range | split; [lra | split; [assumption |]]].
    apply (symmetric_by_size norm (λ M, μ * ((p - 1) * M ^^ (p - 2)))).
    + intros; now apply between_norm.
    + intros; positive.
    + intros u v M Hu Hv; rewrite !HF, Rmult_assoc.
      rewrite (norm_multiple μ _ ((‖u‖ ^^ (p - 2)) · u - (‖v‖ ^^ (p - 2)) · v))
        by (lra || (expand; ring)).
      replace (p - 1) with (p - 2 + 1) by ring.
      apply Rmult_le_compat_l, power_map_lipschitz; lra.
    + intros u B HB; through (L0 + L1 * ‖F u‖ ^^ α); [right | monotone].
      rewrite HF, norm_scale, Rmult_assoc, <- (power_succ _ _ (p - 1)), power_mul by positive.
      rewrite (power_power _ _ α (p - 2)), HL0, HL1 by (rewrite Hα; field; lra).
      rewrite <- (power_1 μ) at 1 by lra.
      rewrite <- (power_add μ (1 / (p - 1)) α 1) by (rewrite Hα; field; lra); ring.
  - apply sharp_at_origin; try lra.
    + intros u; repeat split; apply Operator.
    + intros; rewrite HF, !dot_scale; ring.
    + intros u; rewrite HF, dot_scale, <- norm_square, (power_split _ p) by positive; lra.
Qed.

(** ** Korpelevich's method on it

    With z = μγ·D^(p−2), one step multiplies x by 1 − z(1 − z)^(p−1). So D^(−(p−2)) grows by at most
    (p − 2)μγ, and by nearly that much once z is small. *)

(** The two tangent inequalities for t^(q+1) between 1 − s and 1. *)
Lemma shrinking_factor z q : 0 < z < 1 → 0 < q → let s := z * (1 - z) ^^ (q + 1) in
  (0 < s < 1) ∧ 1 + q * s ≤ 1 / (1 - s) ^^ q ≤ 1 + q * z.
Proof.
  intros Hz Hq s; assert (Hs : 0 < s) by (unfold s; positive).
  assert (s ≤ z) by (pose proof (power_le_1 (1 - z) (q + 1)); unfold s; nra).
  pose proof (power_tangent (1 - s) 1 (q + 1) ltac:(lra) ltac:(lra) ltac:(lra)) as Below.
  pose proof (bernoulli (1 - s) q ltac:(lra) ltac:(lra)) as Above.
  assert (Order : q * z * (1 - z) ^^ (q + 1) ≤ q * z * (1 - s) ^^ (q + 1)) by monotone.
  replace (q + 1 - 1) with q in Below by ring.
  replace (q * z * (1 - z) ^^ (q + 1)) with (q * s) in Order by (unfold s; ring); clearbody s.
  rewrite power_of_1 in Below; rewrite (power_succ (1 - s) q (q + 1)) in Below, Order by lra.
  split; [lra |]; split; [apply le_div; positive | apply div_le; [positive |]].
  apply Rmult_le_reg_l with (1 - s); lra.
Qed.

(** Cesàro: if the increments of J tend to c, then J_k/k does. *)
Lemma increments_limit (J : nat → R) c : c ≠ 0 →
  tends_to (λ k, J (S k) - J k) c → tends_to (λ k, INR k / J k) (1 / c).
Proof.
  intros Hc Increments; set (a k := match k with O => J 1%nat | _ => J (S k) - J k end).
  assert (Sum : ∀ k, sum_f_R0 a k = J (S k)) by (induction k; simpl; lra).
  assert (Limit : Un_cv a c).
  { intros ε Hε; destruct (Increments ε Hε) as [N HN]; exists (S N).
    intros [| k] Hk; [| apply HN]; lia. }
  apply Cesaro_1, (continuity_seq Rinv) in Limit.
  2: { apply (continuity_pt_inv id); [apply derivable_continuous, derivable_id | exact Hc]. }
  replace (1 / c) with (/ c) by lra; revert Limit; apply Un_cv_ext; intros k; rewrite Rinv_div.
  destruct k; [simpl; lra | cbn [pred]; now rewrite Sum].
Qed.

Section Iterates.
  Context {vi : Problem} {run : Run vi}.
  Hypotheses (Operator : power_operator) (Method : korpelevich_method).

  Let Hp : 2 < p := proj1 Operator.
  Let Hμ : 0 < μ := proj1 (proj2 Operator).
  Let z k := μ * γ k * D k ^^ (p - 2).
  Let J k := 1 / D k ^^ (p - 2).

  Lemma power_step k : 0 < z k < 1 → D (S k) = (1 - z k * (1 - z k) ^^ (p - 2 + 1)) * D k.
  Proof.
    intros Hz; destruct (proj2 Method k) as [Hy Hx]; pose proof Operator as (_ & _ & Op).
    assert (HD : ∀ k, D k = ‖x k‖) by (intros; apply dist_is_norm; repeat split; apply Op).
    assert (HP : ∀ u, P u = u) by apply Op.
    assert (HF : ∀ u, F u = (μ * ‖u‖ ^^ (p - 2)) · u) by apply Op.
    assert (Trial : y k = (1 - z k) · x k).
    { unfold z; rewrite Hy, HP, HF, HD; apply same_vector; intros; expand; ring. }
    destruct (shrinking_factor (z k) (p - 2) Hz) as [? _]; [lra |].
    rewrite !HD, <- norm_scale by lra; f_equal.
    rewrite Hx, HP, HF, Trial, norm_scale, power_mul, (power_succ _ (p - 2) (p - 2 + 1))
      by positive.
    apply same_vector; intros; expand; unfold z; rewrite HD; ring.
  Qed.

  Lemma power_increment k : 0 < D k ≤ D 0 → 0 < μ * γ k * D 0 ^^ (p - 2) < 1 →
    0 < γ k ∧ (0 < D (S k) ≤ D 0) ∧
    (p - 2) * μ * γ k * (1 - z k) ^^ (p - 1) ≤ J (S k) - J k ≤ (p - 2) * μ * γ k.
  Proof.
    intros [HD Below] Small; assert (Hq : 0 < D k ^^ (p - 2)) by positive.
    assert (Hγ : 0 < γ k) by (assert (0 < μ * D 0 ^^ (p - 2)) by positive; nra).
    assert (Hz : 0 < z k < 1).
    { split; [| eapply Rle_lt_trans; [| apply Small]]; unfold z; [positive | monotone]. }
    destruct (shrinking_factor (z k) (p - 2) Hz) as (Hs & Lower & Upper); [lra |].
    unfold J; rewrite (power_step k Hz), power_mul by lra;
      replace (p - 2 + 1) with (p - 1) in * by ring.
    set (w := (1 - z k) ^^ (p - 1)) in *; split; [exact Hγ | split; [nra |]].
    assert (0 < (1 - z k * w) ^^ (p - 2)) by positive; set (f := (1 - z k * w) ^^ (p - 2)) in *.
    replace (1 / (f * _) - _) with ((1 / f - 1) / D k ^^ (p - 2)) by (field; lra).
    split; [apply le_div | apply div_le]; unfold z in *; lra.
  Qed.

  Lemma power_growth k : 0 < D 0 → (∀ i, (i < k)%nat → 0 < μ * γ i * D 0 ^^ (p - 2) < 1) →
    (0 < D k ≤ D 0) ∧ 0 ≤ sum γ k ∧ J k ≤ J O + (p - 2) * μ * sum γ k.
  Proof.
    intros H0; induction k; intros Small; cbn [sum]; [lra |].
    destruct IHk as [HD ?]; [auto |]; pose proof (power_increment k HD (Small k (le_n _))); lra.
  Qed.

  Theorem power_lower_bound k : (∀ i, (i < k)%nat → 0 < μ * γ i * D 0 ^^ (p - 2) < 1) →
    D 0 ^ 2 * polyak ((p - 2) * μ * D 0 ^^ (p - 2) * sum γ k) p ≤ D k ^ 2.
  Proof.
    intros Small; destruct (D_nonneg 0) as [H0 | <-]; [| pose proof (pow2_ge_0 (D k)); lra].
    destruct (power_growth k H0 Small) as ([Hk _] & Hsum & Grown).
    set (t := _ * sum γ k); assert (0 ≤ t) by (unfold t; positive).
    assert (0 < D 0 ^^ (p - 2) ∧ 0 < D k ^^ (p - 2)) as [] by (split; positive).
    unfold polyak; rewrite (power_opp (1 + t) (2 / (p - 2))) by lra.
    rewrite <- !power_2, <- !(power_power (D _) (p - 2) (2 / (p - 2)) 2) by (lra || (field; lra)).
    through ((D 0 ^^ (p - 2) / (1 + t)) ^^ (2 / (p - 2))); [rewrite power_div; lra |].
    apply power_le; [positive |].
    through (1 / (J O + (p - 2) * μ * sum γ k)); [right; unfold J, t in *; field; lra |].
    through (1 / J k); [unfold J in *; monotone | right; unfold J; field; lra].
  Qed.

  (** The increments of J are at least the first one's lower bound, so J grows without bound and
      z tends to 0. By Bernoulli's inequality the increments then tend to (p − 2)μγ. *)
  Theorem power_order step : (∀ k, γ k = step) → 0 < μ * step * D 0 ^^ (p - 2) < 1 →
    tends_to (λ k, INR k * D k ^^ (p - 2)) (1 / ((p - 2) * μ * step)).
  Proof.
    intros Constant Small.
    assert (H0 : 0 < D 0)
      by (destruct (D_nonneg 0) as [| E]; [| rewrite <- E, power_of_0 in Small]; lra).
    assert (HD : ∀ k, 0 < D k ≤ D 0)
      by (intros; apply power_growth; [| intros; rewrite Constant]; auto).
    assert (Step := λ k, power_increment k (HD k)); set (c := (p - 2) * μ * step).
    assert (Hstep : 0 < step) by (specialize (Step O); rewrite Constant in Step; tauto).
    assert (Hc : 0 < c) by (unfold c; positive).
    assert (Increment : ∀ k, c * (1 - z k) ^^ (p - 1) ≤ J (S k) - J k ≤ c).
    { intros k; specialize (Step k); rewrite Constant in Step; now apply Step. }
    assert (Hz : ∀ k, 0 < z k ≤ z O ∧ z O < 1).
    { intros k; destruct (HD k); unfold z; rewrite !Constant; repeat split; positive || monotone. }
    set (least := c * (1 - z O) ^^ (p - 1)).
    assert (Hleast : 0 < least) by (destruct (Hz O); unfold least; positive).
    assert (Grows : ∀ k, least * INR k ≤ J k).
    { induction k; [simpl; rewrite Rmult_0_r; unfold J; positive |]; rewrite S_INR.
      assert (least ≤ c * (1 - z k) ^^ (p - 1)) by (destruct (Hz k); unfold least; monotone).
      specialize (Increment k); lra. }
    apply (Un_cv_ext (λ k, INR k / J k)).
    { intros k; pose proof (power_pos _ (p - 2) (proj1 (HD k))); unfold J; field; lra. }
    apply increments_limit; [lra |]; intros ε Hε.
    destruct (large_nat (c * (p - 1) * μ * step / ε / least)) as [N HN]; exists N; intros k Hk.
    assert (Large : c * (p - 1) * μ * step < ε * J k).
    { apply le_INR in Hk; specialize (Grows k).
      replace (c * _ * μ * step) with (ε * (least * (c * (p - 1) * μ * step / ε / least)))
        by (field; lra).
      apply Rmult_lt_compat_l; nra. }
    assert (Close : c * (p - 1) * z k < ε).
    { pose proof (power_pos _ (p - 2) (proj1 (HD k))) as Hq.
      apply (Rmult_lt_compat_r _ _ _ Hq) in Large; unfold z, J in *; rewrite Constant.
      replace (ε * _ * _) with ε in Large by (field; lra); lra. }
    destruct (Hz k); pose proof (bernoulli (1 - z k) (p - 2)) as Bernoulli.
    rewrite <- (power_succ _ _ (p - 1)) in Bernoulli by lra.
    assert (c * (1 + (p - 2 + 1) * (1 - z k - 1)) ≤ c * (1 - z k) ^^ (p - 1)) by monotone.
    specialize (Increment k); apply Rabs_def1; lra.
  Qed.
End Iterates.
