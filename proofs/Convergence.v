(** * The two arguments that all methods share

    For each method there is a sequence e_k ≥ 0, called its excess, such that ‖x_k − u∗‖² + e_k
    never grows, for any solution u∗. The excess is 0 for Korpelevich, ‖x_k − y_{k−1}‖² for Popov,
    and the tail of Σβ² for the projection method. The first part of this file deduces that the
    iterates converge. The second gives lower bounds on the decrease in one iteration, which has
    the form a·t² + b·d^p with t = ‖x_k − y_k‖ and d = dist(y_k, U∗). *)

From Varineq Require Export Sequences Smoothness.

Notation no_excess := (λ _ : nat, 0).

Section Limit.
  Context {vi : Problem} {run : Run vi}.
  Hypothesis Solvable : solvable.
  Variables (e : nat → R) (N : nat).
  Hypothesis Excess : ∀ k, 0 ≤ e k.
  Hypothesis Fejer : ∀ k u_star, (N <= k)%nat → solution u_star →
    ‖x (S k) - u_star‖ ^ 2 + e (S k) ≤ ‖x k - u_star‖ ^ 2 + e k.

  Lemma stays_near j k : (N <= j <= k)%nat → ‖x k - x_star j‖ ^ 2 + e k ≤ D j ^ 2 + e j.
  Proof.
    apply (falling_from (λ k, ‖x k - x_star j‖ ^ 2 + e k)); intros.
    apply Fejer; [assumption | apply Solvable].
  Qed.

  Lemma distance_falls j k : (N <= j <= k)%nat → D k ^ 2 + e k ≤ D j ^ 2 + e j.
  Proof.
    intros H; apply stays_near in H.
    pose proof (dist_square_le Solvable (x k) (x_star j) (P_star_solves Solvable _)).
    unfold D in *; lra.
  Qed.

  Hypothesis Complete : complete.
  Hypothesis Vanishes : vanishes (λ k, D k ^ 2 + e k).

  (** All later iterates lie in a small ball about one solution. So they are a Cauchy sequence,
      and its limit is at distance 0 from the solutions. *)
  Lemma iterates_converge : ∃ u, solution u ∧ converges x u.
  Proof.
    assert (Ball : ∀ ε, 0 < ε → ∃ j, ∀ k, (j <= k)%nat → ‖x k - x_star j‖ ≤ ε).
    { intros ε Hε; destruct (Vanishes (ε ^ 2)) as [M HM]; [positive |].
      exists (Nat.max N M); intros k Hk; apply le_of_squares; [lra |].
      pose proof (stays_near (Nat.max N M) k ltac:(lia)); pose proof (Excess k).
      specialize (HM (Nat.max N M) ltac:(lia)); cbv beta in HM; lra. }
    destruct (Complete x) as [u Limit].
    { intros ε Hε; destruct (Ball (ε / 3)) as [M HM]; [lra |]; exists M; intros j k Hj Hk.
      apply HM in Hj, Hk; rewrite norm_flip in Hk.
      pose proof (triangle (x j) (x_star M) (x k)); lra. }
    exists u; split; [| exact Limit].
    rewrite (norm_zero u (P_star u)); [apply Solvable |].
    apply (le_in_the_limit _ _ 2); [lra |]; intros ε Hε.
    destruct (Ball ε Hε) as [j Near], (Limit ε Hε) as [M Close].
    specialize (Near (Nat.max j M) ltac:(lia)); specialize (Close (Nat.max j M) ltac:(lia)).
    apply Rabs_def2 in Close; rewrite norm_flip in Close.
    through (‖u - x_star j‖); [apply dist_le; [| apply Solvable]; assumption |].
    pose proof (triangle u (x (Nat.max j M)) (x_star j)); lra.
  Qed.

  (** The trial points follow, if their distance from the iterates vanishes too. *)
  Lemma both_converge c : 0 < c →
    (∀ k, (N <= k)%nat → c * ‖x k - y k‖ ^ 2 ≤ D k ^ 2 + e k) → both_converge_to_a_solution.
  Proof.
    intros Hc Trial; destruct iterates_converge as (u & Solves & Limit).
    exists u; split; [exact Solves | split; [exact Limit |]]; intros ε Hε.
    destruct (Limit (ε / 2)) as [M Close], (Vanishes (c * (ε / 2) ^ 2)) as [K Small]; try positive.
    exists (N + M + K)%nat; intros k Hk.
    specialize (Close k ltac:(lia)); specialize (Small k ltac:(lia));
      specialize (Trial k ltac:(lia)).
    apply Rabs_def2 in Close; rewrite Rminus_0_r, Rabs_pos_eq by positive.
    assert (‖y k - x k‖ ≤ ε / 2).
    { rewrite norm_flip; apply le_of_squares, (Rmult_le_reg_l c); lra. }
    pose proof (triangle (y k) (x k) u); lra.
  Qed.
End Limit.

(** ** The decrease, in terms of the distance E ≤ t + d *)

Section Decrease.
  Variables E t d a b p : R.
  Hypotheses (HE : 0 ≤ E) (Ht : 0 ≤ t) (Hd : 0 ≤ d) (Triangle : E ≤ t + d).

  Lemma decrease_linear m : 0 ≤ m → 2 * m ≤ a → 2 * m ≤ b → m * E ^ 2 ≤ a * t ^ 2 + b * d ^^ 2.
  Proof.
    intros; pose proof (square_of_sum t d E HE Triangle); rewrite power_2 by assumption.
    through (m * (2 * t ^ 2 + 2 * d ^ 2)); [monotone |].
    through (2 * m * t ^ 2 + 2 * m * d ^ 2); [lra | monotone].
  Qed.

  (** One of t and d is at least E/2. *)
  Lemma decrease_any_power : 0 ≤ a → 0 ≤ b → 0 < p →
    min{a * (E / 2) ^ 2, b * (E / 2) ^^ p} ≤ a * t ^ 2 + b * d ^^ p.
  Proof.
    intros; assert (0 ≤ a * t ^ 2 ∧ 0 ≤ b * d ^^ p) by (split; positive).
    destruct (Rle_dec (E / 2) t).
    - eapply Rle_trans; [apply Rmin_l |]; through (a * t ^ 2); [monotone | lra].
    - eapply Rle_trans; [apply Rmin_r |]; through (b * d ^^ p); [monotone | lra].
  Qed.

  (** The paper's way for p > 2: bound t by some ρ, and use Lemma B.4. *)
  Lemma decrease_sublinear ρ m : 2 < p → t ≤ ρ → 0 ≤ a → 0 ≤ m → m ≤ a * ρ ^^ (2 - p) → m ≤ b →
    m * 2 ^^ (1 - p) * E ^^ p ≤ a * t ^ 2 + b * d ^^ p.
  Proof.
    intros; pose proof (power_mean_below t d E p Ht Hd Triangle ltac:(lra)).
    pose proof (power_below_square t ρ p ltac:(lra) ltac:(lra)).
    rewrite Rmult_assoc; through (m * (t ^^ p + d ^^ p)); [monotone |].
    rewrite Rmult_plus_distr_l; apply Rplus_le_compat; [| monotone].
    through (a * ρ ^^ (2 - p) * t ^^ p); [| rewrite Rmult_assoc]; monotone.
  Qed.
End Decrease.

Section Tight.
  Context {vi : Problem}.
  Variables floor start : R.
  Hypotheses (Hp : 2 < p) (Hμ : 0 < μ) (Hfloor : 0 < floor).

  Lemma tight_constant_nonneg : 0 ≤ tight_constant floor start.
  Proof. unfold tight_constant; positive. Qed.

  (** Only min{t, E} matters, and that is at most the distance at the start. Lemma B.4 with the
      best weight then loses nothing. *)
  Lemma decrease_tight E t d : 0 ≤ E ≤ start → 0 ≤ t → 0 ≤ d → E ≤ t + d →
    tight_constant floor start * E ^^ p ≤ t ^ 2 / 2 + 2 * μ * floor * d ^^ p.
  Proof.
    intros [[HE | <-] Hstart] Ht Hd Triangle; [| rewrite power_of_0, Rmult_0_r; positive].
    set (s := Rmin t E); assert (Hs : 0 ≤ s ≤ start ∧ s ≤ t ∧ E ≤ s + d).
    { unfold s, Rmin; destruct Rle_dec; lra. }
    through (tight_constant floor start * (s + d) ^^ p).
    { pose proof tight_constant_nonneg; monotone. }
    unfold tight_constant; set (w := (4 * μ * floor * start ^^ (p - 2)) ^^ (1 / (p - 1))).
    assert (Hw : 0 < w) by (unfold w; positive).
    eapply Rle_trans.
    { apply Rmult_le_compat_l; [| apply (weighted_power_mean s d w p)]; positive. }
    assert (0 < (1 + w) ^^ (p - 1) ∧ 0 < start ^^ (p - 2)) by (split; positive).
    replace (w ^^ (p - 1)) with (4 * μ * floor * start ^^ (p - 2))
      by (unfold w; rewrite power_inverse; positive || (field; lra)).
    through (start ^^ (2 - p) * s ^^ p / 2 + 2 * μ * floor * d ^^ p).
    - rewrite (power_opp start (p - 2) (2 - p)) by lra; right; field; lra.
    - pose proof (power_below_square s start p ltac:(lra) ltac:(lra)).
      assert (s ^ 2 ≤ t ^ 2) by monotone; lra.
  Qed.
End Tight.

(** The constant is 2μγ̲/(1 + w)^(p−1), and the weight w tends to 0 with the distance at the
    start. *)
Theorem tight_constant_limit : tight_constant_is_attained.
Proof.
  intros vi floor ε Hp Hμ Hfloor Hε; set (w := (1 + ε) ^^ (1 / (p - 1)) - 1).
  assert (Hw : 0 < w).
  { enough (1 ^^ (1 / (p - 1)) < 1 + w) by (rewrite power_of_1 in *; lra).
    unfold w; rewrite Rplus_minus; apply power_lt; positive. }
  set (near := (w ^^ (p - 1) / (4 * μ * floor)) ^^ (1 / (p - 2))).
  exists near; split; [unfold near; positive |]; intros start Hstart; unfold tight_constant; split.
  - apply div_antitone; try positive.
    through ((1 + (4 * μ * floor * near ^^ (p - 2)) ^^ (1 / (p - 1))) ^^ (p - 1));
      [monotone | right].
    unfold near; rewrite power_inverse by (positive || (field; lra)).
    replace (4 * μ * floor * _) with (w ^^ (p - 1)) by (field; lra).
    rewrite (power_inverse w) by (lra || (field; lra)).
    unfold w; rewrite Rplus_minus; apply power_inverse; [| field]; lra.
  - through (2 * μ * floor / 1); [apply div_antitone; try positive | lra].
    pose proof (power_nonneg (4 * μ * floor * start ^^ (p - 2)) (1 / (p - 1)));
      apply power_ge_1; lra.
Qed.

(** While the distance is at least √ε, the decrease is at least a fixed multiple of min{a, b}. *)
Lemma decrease_while_far p ε : 0 < p → 0 < ε → ∃ c, 0 < c ∧ ∀ E t d a b m,
  0 ≤ E → 0 ≤ t → 0 ≤ d → E ≤ t + d → ε ≤ E ^ 2 → 0 ≤ m → m ≤ a → m ≤ b →
  m * c ≤ a * t ^ 2 + b * d ^^ p.
Proof.
  intros Hp Hε; exists min{(sqrt ε / 2) ^ 2, (sqrt ε / 2) ^^ p}; split; [positive |].
  intros E t d a b m HE Ht Hd Triangle Far Hm Ha Hb.
  assert (sqrt ε ≤ E) by (apply le_of_squares; [| rewrite pow2_sqrt]; lra).
  eapply Rle_trans; [| apply (decrease_any_power (sqrt ε)); positive].
  apply Rmin_glb; monotone.
Qed.
