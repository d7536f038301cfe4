(** * Theorem 4.1: the projection method, with clipped or normalized steps *)

From Varineq Require Export Convergence.

Section Steps.
  Context {vi : Problem} {run : Run vi}.
  Hypothesis Steps : clipped_steps ∨ normalized_steps.

  (** Both rules lie between the clipped step and β/‖F‖. *)
  Lemma step_range k : 0 < β k ∧ β k / max{1, ‖F (x k)‖} ≤ γ k ∧ γ k * ‖F (x k)‖ ≤ β k.
  Proof.
    destruct Steps as [H | H]; destruct (H k) as [Hβ ->]; (split; [exact Hβ |]).
    - split; [lra |]; through (β k / max{1, ‖F (x k)‖} * max{1, ‖F (x k)‖}); [monotone |].
      pose proof (Rmax_l 1 (‖F (x k)‖)); right; field; lra.
    - destruct Rlt_dec; split; [monotone | right; field; lra | | nra].
      through (β k / 1); [monotone | lra].
  Qed.

  Lemma step_pos k : 0 < γ k.
  Proof. destruct (step_range k) as (? & H & _); eapply Rlt_le_trans; [| exact H]; positive. Qed.

  Lemma step_square k : γ k ^ 2 * ‖F (x k)‖ ^ 2 ≤ β k ^ 2.
  Proof.
    pose proof (step_pos k); rewrite <- Rpow_mult_distr.
    apply square_le; [positive | apply step_range].
  Qed.

  (** Proposition 2.2 bounds ‖F‖ near a solution, and the step falls as ‖F‖ grows. *)
  Lemma floor_within_radius : assumptions → (∀ k, U (x k)) → clipped_floor.
  Proof.
    intros All Inside k B HB; destruct (step_range k) as (Hβ & H & _).
    eapply Rle_trans; [| exact H]; apply div_antitone; try positive.
    apply Rle_max_compat_l, Rmax_Rle; left; now apply F_within_radius.
  Qed.

  Lemma steps_follow_beta B : assumptions → (∀ k, U (x k)) → (∀ k, ‖x k - x_star 0‖ ≤ B) →
    ∃ c, 0 < c ∧ ∀ k, c * β k ≤ γ k.
  Proof.
    intros All Inside HB; exists (1 / max{1, C1 B (x_star 0), C1_bar B (x_star 0)}).
    split; [positive |]; intros k; pose proof (floor_within_radius All Inside k B (HB k)); lra.
  Qed.
End Steps.

Section Method.
  Context {vi : Problem} {run : Run vi}.
  Hypotheses (Set_ : closed_convex) (Method : projection_method).
  Hypothesis Steps : clipped_steps ∨ normalized_steps.

  Lemma projection_inside k : U (x k).
  Proof. destruct Method as [Start Next], k; [exact Start | rewrite Next; now apply P_in_U]. Qed.

  Theorem projection_reach : solvable → ∀ k, D 0 - sum β k ≤ D k.
  Proof.
    intros Solvable; induction k; simpl; [lra |].
    assert (‖x k - x (S k)‖ ≤ γ k * ‖F (x k)‖).
    { rewrite (proj2 Method); apply P_step_length; auto using projection_inside, Rlt_le, step_pos. }
    pose proof (dist_triangle Solvable (x k) (x (S k))); pose proof (step_range Steps k).
    unfold D in *; lra.
  Qed.

  Theorem projection_above_floor : assumptions → clipped_floor.
  Proof. intros All; apply floor_within_radius; auto using projection_inside. Qed.

  Hypothesis Sharp : sharp.

  (** Drop the projection, expand the square, and use sharpness. *)
  Theorem projection_descends : projection_descent.
  Proof.
    intros k u Solves; pose proof (step_pos Steps k); pose proof (step_square Steps k).
    pose proof (P_distance Set_ u (x k - γ k · F (x k)) (proj1 Solves)) as Nearer.
    rewrite <- (proj2 Method), norm_flip in Nearer.
    replace (‖u - (x k - γ k · F (x k))‖ ^ 2)
      with (‖x k - u‖ ^ 2 - 2 * γ k * ⟨F (x k), x k - u⟩ + γ k ^ 2 * ‖F (x k)‖ ^ 2) in Nearer
      by (expand; ring).
    assert (γ k * (μ * D k ^^ p) ≤ γ k * ⟨F (x k), x k - u⟩).
    { apply Rmult_le_compat_l; [lra | apply Sharp; [apply projection_inside | exact Solves]]. }
    pose proof (pow2_ge_0 (‖x k - γ k · F (x k) - x (S k)‖)); lra.
  Qed.

  Lemma projection_nearly_falls k u : solution u →
    ‖x (S k) - u‖ ^ 2 ≤ ‖x k - u‖ ^ 2 + β k ^ 2.
  Proof.
    intros Solves; pose proof (projection_descends k u Solves); pose proof (step_pos Steps k).
    destruct Sharp as (_ & Hμ & _); assert (0 ≤ 2 * γ k * μ * D k ^^ p) by positive; lra.
  Qed.

  Theorem projection_bounded k u : solution u →
    ‖x k - u‖ ^ 2 ≤ ‖x 0 - u‖ ^ 2 + sum (λ i, β i ^ 2) k.
  Proof.
    intros Solves; induction k; cbn [sum]; [| pose proof (projection_nearly_falls k u Solves)]; lra.
  Qed.
End Method.

(** The excess is the tail of Σβ². The iterates are bounded, so γ_k ≥ c·β_k, and while the distance
    is large the descent takes a multiple of β_k away. *)
Theorem projection_converges : projection_limit_printed.
Proof.
  intros vi run Complete All Method Steps Infinite Finite.
  pose proof All as (_ & Set_ & Solvable & Sharp); pose proof Sharp as (Hp & Hμ & _).
  destruct (sum_converges (λ k, β k ^ 2)) as (total & Total & Below); [intros; positive | auto |].
  set (e k := total - sum (λ i, β i ^ 2) k).
  assert (Excess : ∀ k, 0 ≤ e k) by (intros k; specialize (Below k); unfold e; lra).
  assert (Fejer : ∀ k u, (0 <= k)%nat → solution u →
    ‖x (S k) - u‖ ^ 2 + e (S k) ≤ ‖x k - u‖ ^ 2 + e k).
  { intros k u _ H; apply (projection_nearly_falls Set_ Method Steps Sharp k) in H.
    unfold e; cbn [sum]; lra. }
  destruct (steps_follow_beta Steps (sqrt (D 0 ^ 2 + e O)) All) as (c & Hc & Floor).
  { now apply projection_inside. }
  { intros k; apply le_of_squares; [positive |]; pose proof (Excess O); pose proof (Excess k).
    pose proof (stays_near Solvable e 0 Fejer 0 k ltac:(lia)); rewrite pow2_sqrt; positive. }
  apply (iterates_converge Solvable e 0 Excess Fejer Complete), (decrease_vanishes _ β 0); auto.
  { intros k; left; apply (step_range Steps). }
  { intros k _; apply (distance_falls Solvable e 0 Fejer); lia. }
  intros ε Hε; destruct (Total (ε / 2)) as [M Tail]; [lra |].
  exists (2 * μ * c * sqrt (ε / 2) ^^ p), M; split; [positive |]; intros k Hk Far.
  specialize (Tail k Hk); apply Rabs_def2 in Tail.
  assert (sqrt (ε / 2) ≤ D k).
  { apply le_of_squares; [positive | unfold e in Far; rewrite pow2_sqrt; lra]. }
  assert (μ * (c * β k * sqrt (ε / 2) ^^ p) ≤ μ * (γ k * D k ^^ p)).
  { destruct (step_range Steps k); specialize (Floor k); monotone. }
  pose proof (projection_descends Set_ Method Steps Sharp k _ (P_star_solves Solvable (x k))).
  pose proof (dist_square_le Solvable (x (S k)) _ (P_star_solves Solvable (x k))).
  unfold e, D, dist in *; cbn [sum]; lra.
Qed.
