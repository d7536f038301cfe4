(** * Consequences of α-symmetry, among them Proposition 2.2

    The assumption bounds the slope of F on a segment by the largest ‖F‖ on that segment, which in
    turn depends on the slope. A comparison principle resolves this circularity: it bounds the
    change of F by a function of our choice. Three such choices give Grönwall's inequality,
    Bihari's, and the "bootstrap" lemma on which the improved step sizes rest. *)

From Coq Require Import Classical.
From Varineq Require Export Vectors.

(** Induction over [0, 1]. Consider the least upper bound of the points before T that satisfy Q. *)
Lemma real_induction (Q : R → Prop) : Q 0 →
  (∀ m, 0 ≤ m ≤ 1 → (∀ ε, 0 < ε → ∃ s, 0 ≤ s ≤ m ∧ m - s ≤ ε ∧ Q s) → Q m) →
  (∀ m, 0 ≤ m → m < 1 → Q m → ∃ ε, 0 < ε ∧ ∀ t, m ≤ t ≤ 1 → t - m ≤ ε → Q t) →
  ∀ T, 0 ≤ T ≤ 1 → Q T.
Proof.
  intros Start Closed Open T HT.
  destruct (completeness (λ s, 0 ≤ s ≤ T ∧ Q s)) as (m & Upper & Least).
  { exists T; intros s []; lra. } { exists 0; split; [lra | exact Start]. }
  assert (0 ≤ m) by (apply Upper; split; [lra | exact Start]).
  assert (Hm : m ≤ T) by (apply Least; intros s []; lra).
  assert (Qm : Q m).
  { apply Closed; [lra |]; intros ε Hε; apply NNPP; intros None.
    enough (m ≤ m - ε) by lra; apply Least; intros s Hs; apply Rnot_lt_le; intros Near.
    pose proof (Upper s Hs); apply None; exists s; intuition lra. }
  destruct Hm as [Hm | <-]; [| exact Qm].
  destruct (Open m) as (ε & Hε & Further); [lra | lra | exact Qm |].
  assert (Rmin T (m + ε) ≤ m); [| unfold Rmin in *; destruct Rle_dec; lra].
  apply Upper; split; [| apply Further]; unfold Rmin; destruct Rle_dec; lra.
Qed.

Section Constants.
  Context {vi : Problem}.

  Lemma K0_nonneg : 0 ≤ L0 → 0 ≤ K0.
  Proof. unfold K0; intros; positive. Qed.

  Lemma K1_nonneg : 0 ≤ L1 → 0 ≤ K1.
  Proof. unfold K1; intros; positive. Qed.

  Lemma K2_nonneg : 0 ≤ K2.
  Proof. unfold K2; positive. Qed.
End Constants.

#[export] Hint Resolve K0_nonneg K1_nonneg K2_nonneg : signs.

Section Slope.
  Context {vi : Problem}.
  Hypotheses (Hα : 0 < α) (HL0 : 0 ≤ L0) (HL1 : 0 ≤ L1).

  Lemma slope_nonneg n r : 0 ≤ n → 0 ≤ slope n r.
  Proof. intros; unfold slope; destruct Rlt_dec; positive. Qed.

  Lemma slope_monotone n r n' r' : 0 ≤ n ≤ n' → r ≤ r' → slope n r ≤ slope n' r'.
  Proof. intros [] ?; unfold slope; destruct Rlt_dec; monotone. Qed.

  Lemma C1_bounds_F u v r : two_point_bound → U u → U v → ‖u - v‖ ≤ r → ‖F u‖ ≤ C1 r v.
  Proof.
    intros TwoPoint Hu Hv Hr; unfold C1.
    assert (slope (‖F v‖) (‖u - v‖) * ‖u - v‖ ≤ slope (‖F v‖) r * r).
    { apply Rmult_le_compat; auto using slope_nonneg, slope_monotone, norm_nonneg, Rle_refl. }
    pose proof (norm_by_way_of (F u) (F v)); pose proof (TwoPoint u v Hu Hv); lra.
  Qed.
End Slope.

Section Segment.
  Context {vi : Problem}.
  Hypotheses (Convex : convex U) (Smooth : smooth).
  Variables u v : vector.
  Hypotheses (Hu : U u) (Hv : U v).

  Notation w t := (between t u v).
  Notation n := (‖F v‖).
  Notation r := (‖u - v‖).

  Lemma slope_on_piece s t B : 0 ≤ s ≤ t → t ≤ 1 → (∀ θ, s < θ < t → ‖F (w θ)‖ ≤ B) →
    ‖F (w t) - F (w s)‖ ≤ (L0 + L1 * B ^^ α) * r * (t - s).
  Proof.
    intros [Hs [Hst | ->]] Ht Bound; [| rewrite norm_same; lra].
    eapply Rle_trans; [apply Smooth with (B := B) |]; try (apply Convex; auto; lra).
    - intros θ Hθ; rewrite between_between; apply Bound; nra.
    - rewrite between_apart; lra.
  Qed.

  Lemma lipschitz_on_segment : ∃ K, 0 < K ∧
    ∀ s t, 0 ≤ s ≤ t → t ≤ 1 → ‖F (w t) - F (w s)‖ ≤ K * (t - s).
  Proof.
    destruct Smooth as (_ & HL0 & HL1 & Symmetric), (Symmetric u v Hu Hv) as [[B HB] _].
    exists ((L0 + L1 * B ^^ α) * r + 1); split; [positive |]; intros s t Hs Ht.
    pose proof (slope_on_piece s t B Hs Ht ltac:(intros; apply HB; lra)); lra.
  Qed.

  (** The change of F along the segment stays below ψ, if from each t on ψ rises at least with
      the slope that belongs to some bound B strictly above n + ψ(t). By continuity ‖F‖ stays
      below B for a while after t, and for that while F changes no faster than ψ. *)
  Lemma comparison (ψ : R → R) : 0 ≤ ψ 0 →
    (∀ s, 0 ≤ s → s < 1 → ∃ B, n + ψ s < B ∧
      ∀ t, s ≤ t ≤ 1 → ψ s + (L0 + L1 * B ^^ α) * r * (t - s) ≤ ψ t) →
    ∀ t, 0 ≤ t ≤ 1 → ‖F (w t) - F v‖ ≤ ψ t.
  Proof.
    intros Start Rises; destruct lipschitz_on_segment as (K & HK & Lipschitz).
    pose proof Smooth as (_ & HL0 & HL1 & _).
    apply real_induction.
    - now rewrite between_0, norm_same.
    - intros m Hm Near; apply (le_in_the_limit _ _ K); [lra |]; intros ε Hε.
      destruct (Near ε Hε) as (s & [Hs [Hsm | ->]] & Close & Good); [| nra].
      destruct (Rises s) as (B & _ & Rise); try lra; specialize (Rise m ltac:(lra)).
      assert (0 ≤ (L0 + L1 * B ^^ α) * r * (m - s)) by positive.
      assert (K * (m - s) ≤ K * ε) by monotone.
      pose proof (Lipschitz s m ltac:(lra) ltac:(lra)).
      pose proof (triangle (F (w m)) (F (w s)) (F v)); lra.
    - intros m H0 H1 Good; destruct (Rises m H0 H1) as (B & HB & Rise).
      exists ((B - n - ψ m) / K); split; [positive |]; intros t Ht Close.
      assert (Room : K * (t - m) ≤ B - n - ψ m).
      { through (K * ((B - n - ψ m) / K)); [monotone | right; field; lra]. }
      assert (‖F (w t) - F (w m)‖ ≤ (L0 + L1 * B ^^ α) * r * (t - m)).
      { apply slope_on_piece; try lra; intros θ Hθ.
        assert (K * (θ - m) ≤ K * (t - m)) by monotone.
        pose proof (Lipschitz m θ ltac:(lra) ltac:(lra)).
        pose proof (triangle (F (w θ)) (F (w m)) (F v)).
        pose proof (norm_by_way_of (F (w θ)) (F v)); lra. }
      specialize (Rise t Ht); pose proof (triangle (F (w t)) (F (w m)) (F v)); lra.
  Qed.

  (** Where L₁·r = 0, the bound on ‖F‖ plays no part. *)
  Lemma plainly_lipschitz : L1 * r = 0 → ‖F u - F v‖ ≤ L0 * r.
  Proof.
    intros Z; destruct Smooth as (_ & _ & _ & Symmetric), (Symmetric u v Hu Hv) as [[B HB] Slope].
    specialize (Slope B HB); apply (f_equal (Rmult (B ^^ α))) in Z; lra.
  Qed.

  (** The bootstrap: if the slope that belongs to B cannot carry ‖F‖ past B, then it is a true
      bound on the slope. Compare with a straight line. *)
  Lemma bootstrap B : n < B → n + (L0 + L1 * B ^^ α) * r ≤ B →
    ‖F u - F v‖ ≤ (L0 + L1 * B ^^ α) * r.
  Proof.
    intros Room Fits; set (rise := (L0 + L1 * B ^^ α) * r) in *.
    rewrite <- (between_1 u v) at 1; rewrite <- (Rmult_1_r rise).
    apply (comparison (λ t, rise * t)); try lra.
    intros s H0 H1; exists B; split; [nra | intros; unfold rise; lra].
  Qed.

  (** Grönwall's inequality, wherever B^α ≤ B. Compare with (L₀ + L₁b)·r·t·exp(L₁rt), for a b just
      above the bound on n. *)
  Lemma gronwall b : n ≤ b → (∀ B, b ≤ B → B ^^ α ≤ B) →
    ‖F u - F v‖ ≤ (L0 + L1 * b) * exp (L1 * r) * r.
  Proof.
    intros Hb Linear; pose proof Smooth as (_ & HL0 & HL1 & _); pose proof (norm_nonneg (F v)).
    apply (le_in_the_limit _ _ (L1 * exp (L1 * r) * r)); [positive |]; intros ε Hε.
    set (m := L0 + L1 * (b + ε)); assert (Hm : 0 ≤ m) by (unfold m; positive).
    set (ψ t := m * r * t * exp (L1 * r * t)).
    through (ψ 1); [| unfold ψ, m; rewrite !Rmult_1_r; lra].
    rewrite <- (between_1 u v) at 1; apply comparison; try (unfold ψ; lra).
    intros s H0 H1; assert (0 ≤ ψ s) by (unfold ψ; positive).
    exists (b + ε + ψ s); split; [lra |]; intros t Ht.
    through (ψ s + (L0 + L1 * (b + ε + ψ s)) * r * (t - s)).
    { pose proof (Linear (b + ε + ψ s) ltac:(lra)); monotone. }
    assert (One : m * r * (t - s) * exp 0 ≤ m * r * (t - s) * exp (L1 * r * t)).
    { apply Rmult_le_compat_l, exp_le; positive. }
    pose proof (exp_tangent (L1 * r * s) (L1 * r * t)) as Tangent.
    apply (Rmult_le_compat_l (m * r * s)) in Tangent; [| positive].
    rewrite exp_0 in One; unfold ψ, m in *; lra.
  Qed.

  (** On a short way, a parabola gives a bound that is a little better than that. *)
  Lemma gronwall_short b : n ≤ b → (∀ B, b ≤ B → B ^^ α ≤ B) → L1 * r ≤ 2 / 3 →
    ‖F u - F v‖ ≤ (L0 + L1 * b) * (1 + 3 / 4 * (L1 * r)) * r.
  Proof.
    intros Hb Linear Short; pose proof Smooth as (_ & HL0 & HL1 & _);
      pose proof (norm_nonneg (F v)).
    apply (le_in_the_limit _ _ (L1 * (1 + 3 / 4 * (L1 * r)) * r)); [positive |]; intros ε Hε.
    set (m := L0 + L1 * (b + ε)); assert (Hm : 0 ≤ m) by (unfold m; positive).
    set (ψ t := m * r * (t + 3 / 4 * (L1 * r) * t ^ 2)).
    through (ψ 1); [| unfold ψ, m; lra].
    rewrite <- (between_1 u v) at 1; apply comparison; try (unfold ψ; lra).
    intros s H0 H1; assert (0 ≤ ψ s) by (unfold ψ; positive).
    exists (b + ε + ψ s); split; [lra |]; intros t Ht.
    through (ψ s + (L0 + L1 * (b + ε + ψ s)) * r * (t - s)).
    { pose proof (Linear (b + ε + ψ s) ltac:(lra)); monotone. }
    assert (L1 * r * s ≤ 2 / 3 * 1) by monotone.
    assert (0 ≤ m * r * (L1 * r) * (t - s) * (t - s + s * (2 / 3 - L1 * r * s))) by positive.
    unfold ψ, m in *; lra.
  Qed.

  (** Bihari's inequality. With L₀ = L₁c^α, the slope is at most 2^(1−α)·L₁·(c + ‖F‖)^α, so
      (c + ‖F‖)^(1−α) grows at most linearly. The paper's 3 in the place of this 2 leaves the room
      to start strictly above it. *)
  Lemma bihari c : α < 1 → 0 < L1 * r → 0 ≤ c → L0 = L1 * c ^^ α →
    bounds_F_between u v
      (((c + n) ^^ (1 - α) + 3 ^^ (1 - α) * ((1 - α) * (L1 * r))) ^^ (1 / (1 - α))).
  Proof.
    intros Hα Hr Hc HL0; pose proof Smooth as ([Hα0 _] & _ & HL1 & _).
    pose proof (norm_nonneg (F v)).
    (* The bound on (c + ‖F‖)^(1−α) will be the line a + k·t, and the power q undoes 1 − α. The
       rate k has the factor 2, and the start a is such that the line ends at the stated bound. *)
    set (q := 1 / (1 - α)); assert (Hq : 1 ≤ q) by (apply le_div; lra).
    set (k := 2 ^^ (1 - α) * ((1 - α) * (L1 * r))); assert (Hk : 0 < k) by (unfold k; positive).
    set (a := (c + n) ^^ (1 - α) + 3 ^^ (1 - α) * ((1 - α) * (L1 * r)) - k).
    assert (Ha : (c + n) ^^ (1 - α) < a).
    { enough (k < 3 ^^ (1 - α) * ((1 - α) * (L1 * r))) by (unfold a; lra).
      apply Rmult_lt_compat_r; [positive | apply power_lt; lra]. }
    pose proof (power_nonneg (c + n) (1 - α)).
    assert (Above : c + n < a ^^ q).
    { rewrite <- (power_inverse (c + n) (1 - α) q) by (unfold q; positive || (field; lra)).
      apply power_lt; lra. }
    (* At the point s, Y is the bound on c + ‖F‖, and Y − c serves as the comparison's B. *)
    assert (Compared : ∀ t, 0 ≤ t ≤ 1 → ‖F (w t) - F v‖ ≤ (a + k * t) ^^ q - a ^^ q).
    { apply comparison; [rewrite Rmult_0_r, Rplus_0_r; lra |]; intros s Hs _.
      assert (0 ≤ k * s) by positive; set (Y := (a + k * s) ^^ q).
      assert (a ^^ q ≤ Y) by (apply power_le; lra).
      exists (Y - c); split; [lra |]; intros t Ht.
      pose proof (power_tangent (a + k * s) (a + k * t) q ltac:(lra) ltac:(positive) Hq) as Tangent.
      pose proof (power_concave c (Y - c) α Hc ltac:(lra) ltac:(lra)) as Concave.
      replace (c + (Y - c)) with Y in Concave by ring.
      rewrite <- (power_power (a + k * s) q α (q - 1)) in Tangent by (unfold q; field; lra).
      fold Y in Tangent.
      replace (q * Y ^^ α * _) with (L1 * r * (t - s) * (2 ^^ (1 - α) * Y ^^ α)) in Tangent
        by (unfold q, k; field; lra).
      apply (Rmult_le_compat_l (L1 * r * (t - s))) in Concave; [rewrite HL0; lra | positive]. }
    intros θ Hθ; specialize (Compared θ ltac:(lra)); pose proof (norm_by_way_of (F (w θ)) (F v)).
    through ((a + k * θ) ^^ q); [lra | apply power_le; [lra | unfold a; nra]].
  Qed.

  (** Proposition 2.2 (a). Put Bihari's bound into the assumption, and split it by Lemma B.4. *)
  Lemma slope_below_one : α < 1 → ‖F u - F v‖ ≤ (K0 + K1 * n ^^ α + K2 * r ^^ (α / (1 - α))) * r.
  Proof.
    intros Hα; pose proof Smooth as ([Hα0 _] & HL0 & HL1 & Symmetric).
    (* q is the power of the length, and t is the factor that all three K's share. *)
    set (q := α / (1 - α)); assert (Hq : 0 < q) by (unfold q; positive).
    set (t := 2 ^^ (α ^ 2 / (1 - α))); assert (Ht : 1 ≤ t) by (apply power_ge_1; positive).
    assert (Hr : 0 ≤ L1 * r) by positive; destruct Hr as [Hr | Z].
    2: { through (L0 * r); [now apply plainly_lipschitz | apply Rmult_le_compat_r; [positive |]].
         assert (0 ≤ L0 * t + K1 * n ^^ α + K2 * r ^^ q) by positive; unfold K0; fold t; lra. }
    (* Now L₁ > 0, so there is a c with L₀ = L₁c^α, as Bihari's inequality asks. *)
    assert (0 < L1) by (pose proof (norm_nonneg (u - v)); nra).
    set (c := (L0 / L1) ^^ (1 / α)); assert (Hc : 0 ≤ c) by apply power_nonneg.
    assert (EL0 : L0 = L1 * c ^^ α).
    { unfold c; rewrite power_inverse; positive || (field; lra). }
    eapply Rle_trans; [apply (Symmetric u v Hu Hv), (bihari c); assumption |].
    apply Rmult_le_compat_r; [positive |]; rewrite (power_power _ _ α q) by (unfold q; field; lra).
    (* The factor of Lemma B.4 for the power q is at most t. *)
    assert (Split : max{1, 2 ^^ (q - 1)} ≤ t).
    { apply Rmax_lub; [exact Ht |]; apply power_le_exponent; [lra |].
      apply le_div; [lra |]; replace ((q - 1) * (1 - α)) with (2 * α - 1) by (unfold q; field; lra).
      pose proof (pow2_ge_0 (1 - α)); lra. }
    assert (Exponent : (1 - α) * q = α) by (unfold q; field; lra).
    through (L0 + L1 * (t * (c ^^ α + 3 ^^ α * n ^^ α + 3 ^^ α * ((1 - α) * (L1 * r)) ^^ q))).
    - apply Rplus_le_compat_l, Rmult_le_compat_l; [lra |].
      eapply Rle_trans; [apply any_power_mean; positive |].
      rewrite (power_mul (3 ^^ _)), !(power_power _ _ _ _ Exponent) by positive.
      apply Rmult_le_compat; try positive; apply Rplus_le_compat_r.
      pose proof (power_subadditive c n α Hc (norm_nonneg _) (Rlt_le _ _ Hα)).
      assert (1 * n ^^ α ≤ 3 ^^ α * n ^^ α) by (apply Rmult_le_compat_r, power_ge_1; positive).
      lra.
    - unfold K0, K1, K2; fold t q.
      rewrite !power_mul, (power_succ L1 q (1 / (1 - α))), EL0
        by (positive || (unfold q; field; lra)).
      lra.
  Qed.

  Lemma slope_at_one : 1 ≤ α → ‖F u - F v‖ ≤ (L0 + L1 * n) * exp (L1 * r) * r.
  Proof.
    intros Hα; apply gronwall; [lra |]; intros B HB; pose proof (norm_nonneg (F v)).
    replace α with 1 by (destruct Smooth; lra); rewrite power_1; lra.
  Qed.
End Segment.

Theorem smooth_two_point_bound : two_point_bound_printed.
Proof.
  intros vi Convex Smooth u v Hu Hv; unfold slope; destruct Rlt_dec.
  - now apply slope_below_one.
  - apply slope_at_one; auto; lra.
Qed.

(** The form in which the theorems use Proposition 2.2: with any bound on the length. *)
Lemma change_of_F {vi : Problem} u v r : closed_convex → smooth → U u → U v → ‖u - v‖ ≤ r →
  ‖F u - F v‖ ≤ slope (‖F v‖) r * ‖u - v‖.
Proof.
  intros [Convex _] Smooth Hu Hv Hr; eapply Rle_trans; [now apply smooth_two_point_bound |].
  destruct Smooth as ([] & ? & ? & _).
  apply Rmult_le_compat_r, slope_monotone; auto using norm_nonneg, Rle_refl.
Qed.

Lemma F_within_radius {vi : Problem} u v r : assumptions → U u → ‖u - P_star v‖ ≤ r →
  ‖F u‖ ≤ C1 r (P_star v).
Proof.
  intros (Smooth & [Convex _] & Solvable & _) Hu; pose proof Smooth as ([] & ? & ? & _).
  apply C1_bounds_F; auto; [now apply smooth_two_point_bound | apply Solvable].
Qed.

(** ** The converse *)

Section Converse.
  Context {vi : Problem}.
  Hypotheses (Convex : convex U) (Hα : 0 < α) (HL0 : 0 ≤ L0) (HL1 : 0 ≤ L1).
  Hypothesis TwoPoint : two_point_bound.

  Lemma F_bounded_between u v : U u → U v → ∃ B, bounds_F_between u v B.
  Proof.
    intros Hu Hv; exists (C1 (‖u - v‖) v); intros θ Hθ.
    apply C1_bounds_F; auto; [apply Convex; auto; lra |].
    rewrite between_from_start by lra; pose proof (norm_nonneg (u - v)); nra.
  Qed.

  (** Cut the segment into N ≥ 2 pieces that are shorter than h. Each has an end inside the
      segment, and the two-point bound is taken from that end. *)
  Lemma short_pieces u v B h : U u → U v → bounds_F_between u v B → 0 < h →
    ‖F u - F v‖ ≤ slope B h * ‖u - v‖.
  Proof.
    intros Hu Hv HB Hh; pose proof (norm_nonneg (u - v)).
    destruct (large_nat (1 + ‖u - v‖ / h)) as [N HN].
    assert (0 ≤ ‖u - v‖ / h) by positive; set (e := 1 / INR N).
    assert (He : 0 < e) by (unfold e; positive).
    assert (Whole : INR N * e = 1) by (unfold e; field; lra).
    assert (Short : e * ‖u - v‖ ≤ h).
    { through (h * e * (‖u - v‖ / h)); [right; field; lra |].
      through (h * e * INR N); [monotone | nra]. }
    assert (Piece : ∀ s t, 0 < s < 1 → 0 ≤ t ≤ 1 → ‖between t u v - between s u v‖ = e * ‖u - v‖ →
      ‖F (between t u v) - F (between s u v)‖ ≤ slope B h * (e * ‖u - v‖)).
    { intros s t Hs Ht E; eapply Rle_trans; [apply TwoPoint; apply Convex; auto; lra |].
      rewrite E; apply Rmult_le_compat_r; [positive |].
      apply slope_monotone; auto using norm_nonneg. }
    assert (Chain : ∀ j, (1 <= j)%nat → INR j * e ≤ 1 →
      ‖F (between (INR j * e) u v) - F v‖ ≤ slope B h * (INR j * e * ‖u - v‖)).
    { induction 1 as [| j Hj IH]; intros Inside.
      - simpl in *; rewrite Rmult_1_l, norm_flip; rewrite <- (between_0 u v) at 1.
        apply Piece; [nra | lra | rewrite norm_flip, between_apart; lra].
      - apply le_INR in Hj; rewrite S_INR in *; simpl in Hj; specialize (IH ltac:(lra)).
        specialize (Piece (INR j * e) ((INR j + 1) * e) ltac:(nra) ltac:(nra)).
        rewrite between_apart in Piece by lra; specialize (Piece ltac:(ring)).
        eapply Rle_trans; [apply (triangle _ (F (between (INR j * e) u v))) | lra]. }
    specialize (Chain N); rewrite Whole, between_1, Rmult_1_l in Chain.
    apply Chain; [apply INR_le; simpl |]; lra.
  Qed.
End Converse.

Theorem converse_below_one : two_point_converse_corrected.
Proof.
  intros vi Convex [Hα0 Hα1] HL0 HL1 TwoPoint u v Hu Hv; split; [now apply F_bounded_between |].
  intros B HB; apply (le_in_the_limit _ _ (K2 * ‖u - v‖)); [positive |]; intros ε Hε.
  eapply Rle_trans; [apply short_pieces with (B := B) (h := ε ^^ ((1 - α) / α)); auto; positive |].
  unfold slope; destruct Rlt_dec; [rewrite power_inverse by (lra || (field; lra)) |]; lra.
Qed.

Theorem converse_at_one : two_point_converse_one_printed.
Proof.
  intros vi Convex Hα HL0 HL1 TwoPoint u v Hu Hv; split; [apply F_bounded_between; auto; lra |].
  intros B HB.
  assert (0 ≤ B) by (eapply Rle_trans; [apply norm_nonneg | apply (HB (1 / 2)); lra]).
  rewrite power_1 by assumption.
  apply (le_in_the_limit _ _ ((L0 + L1 * B) * ‖u - v‖)); [positive |]; intros ε Hε.
  assert (0 < ln (1 + ε)) by (rewrite <- ln_1; apply ln_increasing; lra).
  set (h := ln (1 + ε) / (L1 + 1)); assert (Hh : 0 < h) by (unfold h; positive).
  eapply Rle_trans; [apply short_pieces with (B := B) (h := h); auto; lra |].
  unfold slope; destruct Rlt_dec; [lra |].
  through ((L0 + L1 * B) * exp ((L1 + 1) * h) * ‖u - v‖); [monotone |].
  replace ((L1 + 1) * h) with (ln (1 + ε)) by (unfold h; field; lra); rewrite exp_ln; lra.
Qed.
