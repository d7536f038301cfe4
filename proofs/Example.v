(** * Proposition 2.5, and the paper's operator as an instance of all the theorems *)

From Varineq Require Export PowerOperator Korpelevich Popov.

(** ** The plane *)

Section Plane.
  #[local] Existing Instance plane.

  Lemma plane_square (u : vector) : ‖u‖ ^ 2 = fst u ^ 2 + snd u ^ 2.
  Proof. rewrite norm_square; simpl; ring. Qed.

  Lemma plane_norm_bounds (u : vector) :
    Rabs (fst u) ≤ ‖u‖ ∧ Rabs (snd u) ≤ ‖u‖ ∧ ‖u‖ ≤ Rabs (fst u) + Rabs (snd u).
  Proof.
    pose proof (plane_square u) as H; rewrite <- (pow2_abs (fst u)), <- (pow2_abs (snd u)) in H.
    pose proof (Rabs_pos (fst u)); pose proof (Rabs_pos (snd u)).
    repeat split; apply le_of_squares; positive || nra.
  Qed.

  Lemma plane_apart (u v : vector) :
    let a := Rabs (fst u - fst v) in let b := Rabs (snd u - snd v) in
    a ≤ ‖u - v‖ ∧ b ≤ ‖u - v‖ ∧ ‖u - v‖ ≤ a + b.
  Proof.
    replace (fst u - fst v) with (fst (u - v)%V) by (simpl; ring).
    replace (snd u - snd v) with (snd (u - v)%V) by (simpl; ring); apply plane_norm_bounds.
  Qed.

  (** Each coordinate of a Cauchy sequence is one. *)
  Theorem plane_complete : complete.
  Proof.
    intros u Cauchy.
    destruct (R_complete (λ k, fst (u k))) as [a Ha], (R_complete (λ k, snd (u k))) as [b Hb].
    1-3: intros ε Hε; destruct (Cauchy ε Hε) as [N HN]; exists N; intros j k Hj Hk;
      specialize (HN j k Hj Hk); pose proof (plane_apart (u j) (u k)); cbv zeta in *;
        unfold R_dist; lra.
    exists (a, b); intros ε Hε; destruct (Ha (ε / 2)) as [M HM], (Hb (ε / 2)) as [N HN]; try lra.
    exists (M + N)%nat; intros k Hk; specialize (HM k ltac:(lia)); specialize (HN k ltac:(lia)).
    rewrite Rminus_0_r, Rabs_pos_eq by positive.
    pose proof (plane_apart (u k) (a, b)); cbn [fst snd] in *; unfold R_dist in *; lra.
  Qed.

  (** ** The function sign(t)·|t|^(p−1) *)

  Definition signed (p t : R) := sign t * Rabs t ^^ (p - 1).

  Lemma signed_is p t : signed p t = Rabs t ^^ (p - 2) * t.
  Proof.
    unfold signed; rewrite (power_succ _ (p - 2)) by positive.
    replace t with (sign t * Rabs t) at 5; [ring |].
    unfold sign, Rabs; repeat destruct Rlt_dec; destruct Rcase_abs; lra.
  Qed.

  Lemma signed_times p t : signed p t * t = Rabs t ^^ p.
  Proof. rewrite signed_is, (power_split _ p), pow2_abs by positive; ring. Qed.

  (** It is the power operator on the first axis. *)
  Lemma signed_lipschitz p M a b : 2 ≤ p → Rabs a ≤ M → Rabs b ≤ M →
    (signed p a - signed p b) ^ 2 ≤ ((p - 1) * M ^^ (p - 2)) ^ 2 * (a - b) ^ 2.
  Proof.
    intros Hp Ha Hb; assert (Axis : ∀ t, @norm plane (t, 0) = Rabs t).
    { intros t; pose proof (plane_norm_bounds (t, 0)); cbn [fst snd] in *;
        rewrite Rabs_R0 in *; lra. }
    pose proof (@power_map_lipschitz plane (p - 2) M (a, 0) (b, 0)) as H; rewrite !Axis in H.
    apply square_le in H; try positive.
    rewrite Rpow_mult_distr, !plane_square in H; rewrite !signed_is; simpl in *; lra.
  Qed.
End Plane.

(** ** The operator *)

Section Operator.
  Variables p a l0 l1 : R.
  Let vi := example p a l0 l1.
  #[local] Existing Instance vi.

  Let square (u : vector) : ‖u‖ ^ 2 = fst u ^ 2 + snd u ^ 2 := plane_square u.

  Lemma example_F u : F u = (signed p (fst u) + snd u, signed p (snd u) - fst u).
  Proof. reflexivity. Qed.

  (** The rotation drops out. *)
  Lemma example_inner u : ⟨F u, u⟩ = Rabs (fst u) ^^ p + Rabs (snd u) ^^ p.
  Proof. rewrite <- !signed_times, example_F; simpl; ring. Qed.

  Theorem example_sharp : 1 ≤ p → closed_convex ∧ solvable ∧ sharp.
  Proof.
    intros Hp; apply sharp_at_origin.
    - intros u; repeat split; simpl; f_equal; ring.
    - intros u w; rewrite example_F, !signed_is; simpl; ring.
    - simpl; lra.
    - simpl; positive.
    - intros u; rewrite example_inner; apply power_mean_below; try positive;
        apply plane_norm_bounds.
  Qed.

  Let size (u : vector) := max{Rabs (fst u), Rabs (snd u)}.

  Let size_le u M : size u ≤ M → Rabs (fst u) ≤ M ∧ Rabs (snd u) ≤ M.
  Proof. intros H; split; (eapply Rle_trans; [| exact H]); unfold size; in_max. Qed.

  (** The rotation has the slope 1, and each coordinate of the rest has (p − 1)·M^(p−2). *)
  Lemma example_lipschitz u v M : 2 ≤ p → size u ≤ M → size v ≤ M →
    ‖F u - F v‖ ≤ (1 + (p - 1) * M ^^ (p - 2)) * ‖u - v‖.
  Proof.
    intros Hp []%size_le []%size_le.
    set (turn := (snd u - snd v, fst v - fst u)).
    eapply Rle_trans; [apply (@norm_by_way_of (@space vi) _ turn) |]; rewrite Rmult_plus_distr_r.
    apply Rplus_le_compat; apply le_of_squares; try positive;
      rewrite (Rpow_mult_distr _ (‖_‖)), !square.
    - simpl; lra.
    - pose proof (signed_lipschitz p M (fst u) (fst v) Hp ltac:(auto) ltac:(auto)).
      pose proof (signed_lipschitz p M (snd u) (snd v) Hp ltac:(auto) ltac:(auto)).
      rewrite !example_F; simpl in *; lra.
  Qed.

  (** With M the larger coordinate, M^p ≤ ⟨F(u), u⟩ ≤ ‖F(u)‖·2M. *)
  Lemma example_growth u B : 2 ≤ p → ‖F u‖ ≤ B → size u ^^ (p - 2) ≤ 2 * B ^^ example_α p.
  Proof.
    intros Hp HB; pose proof (norm_nonneg (F u)); destruct (size_le u _ (Rle_refl _)).
    assert (HM : 0 ≤ size u) by (unfold size; positive).
    destruct HM as [HM | <-]; [| rewrite power_of_0; positive].
    assert (Lower : size u ^^ p ≤ ⟨F u, u⟩).
    { rewrite example_inner; pose proof (power_nonneg (Rabs (fst u)) p).
      pose proof (power_nonneg (Rabs (snd u)) p); unfold size; apply Rmax_case; lra. }
    assert (‖u‖ ≤ Rabs (fst u) + Rabs (snd u)) by apply plane_norm_bounds.
    assert (‖F u‖ * ‖u‖ ≤ B * (2 * size u)) by monotone; pose proof (cauchy_schwarz (F u) u).
    rewrite (power_succ _ (p - 1)) in Lower by lra; unfold example_α.
    rewrite <- (power_power _ (p - 1) ((p - 2) / (p - 1))) by (field; lra).
    through ((2 * B) ^^ ((p - 2) / (p - 1))); [apply power_le; [positive | nra] |].
    rewrite power_mul by lra; apply Rmult_le_compat_r, power_le_base, div_le; positive.
  Qed.

  (** So L₀ = 1 and L₁ = 2(p − 1) would do, and the paper's constants are larger. *)
  Theorem example_symmetric : 2 ≤ p → alpha_symmetric (example_α p) (example_L0 p) (example_L1 p).
  Proof.
    intros Hp; apply (symmetric_by_size size (λ M, 1 + (p - 1) * M ^^ (p - 2))).
    - intros θ u v M Hθ []%size_le []%size_le; apply Rmax_lub; simpl;
        (eapply Rle_trans; [apply Rabs_triang |]);
        rewrite !Rabs_mult, (Rabs_pos_eq θ), (Rabs_pos_eq (1 - θ)); nra.
    - intros; positive.
    - intros; now apply example_lipschitz.
    - intros u B HB; apply (example_growth u B Hp) in HB; unfold example_L0, example_L1.
      assert (0 ≤ (p - 1) * √2 * 4 ^^ (1 / (p - 1))) by positive.
      assert (1 ≤ 2 ^^ (1 / (2 * (p - 1)))) by (apply power_ge_1; positive).
      assert ((p - 1) * (1 * size u ^^ (p - 2)) ≤
              (p - 1) * (2 ^^ (1 / (2 * (p - 1))) * (2 * B ^^ example_α p))) by monotone; lra.
  Qed.

  (** At p = 2 the operator is √2 times a rotation. *)
  Lemma example_linear : p = 2 → alpha_symmetric a √2 0.
  Proof.
    intros Hp; apply (symmetric_by_size (λ _, 0) (λ _, √2)); try (intros; positive).
    assert (Identity : ∀ t, signed p t = t).
    { intros t; rewrite signed_is, Hp; destruct (Req_dec t 0) as [-> | Ht]; [ring |].
      replace (2 - 2) with 0 by ring; rewrite power_0; [ring | now apply Rabs_pos_lt]. }
    intros u v _ _ _; apply le_of_squares; [positive |].
    rewrite Rpow_mult_distr, pow2_sqrt, !square, !example_F, !Identity by lra; simpl; lra.
  Qed.
End Operator.

(** Any larger α is valid too, since B^α ≤ 1 + B^α′. *)
Lemma larger_alpha {vi : Problem} a a' l0 l1 : 0 ≤ a ≤ a' → 0 ≤ l1 →
  alpha_symmetric a l0 l1 → alpha_symmetric a' (l0 + l1) l1.
Proof.
  intros [Ha Larger] Hl1 Symmetric u v Hu Hv; destruct (Symmetric u v Hu Hv) as [Bounded Slope].
  split; [exact Bounded |]; intros B HB; eapply Rle_trans; [apply Slope, HB |].
  apply Rmult_le_compat_r; [positive |]; enough (B ^^ a ≤ 1 + B ^^ a') by nra.
  pose proof (power_nonneg B a'); pose proof (power_le_1 B a);
    pose proof (power_le_exponent B a a'); lra.
Qed.

Theorem example_assumptions : example_meets_the_assumptions.
Proof.
  assert (Constants : ∀ p, 2 < p → (0 < example_α p ≤ 1) ∧ 0 ≤ example_L0 p ∧ 0 ≤ example_L1 p).
  { intros p Hp; unfold example_α, example_L0, example_L1; repeat split; try apply div_le;
      positive. }
  split; [exact plane_complete |]; split; [| split].
  - intros p Hp; split; [| apply example_sharp; lra]; destruct (Constants p Hp) as (? & ? & ?).
    do 3 (split; [assumption |]); apply example_symmetric; lra.
  - intros p a Hp Ha; split; [| apply example_sharp; lra]; destruct (Constants p Hp) as (? & ? & ?).
    do 3 (split; [simpl; lra |]); apply larger_alpha with (a := example_α p); try (simpl; lra).
    apply example_symmetric; lra.
  - intros a Ha; split; [| apply example_sharp; lra].
    do 3 (split; [simpl; positive |]); now apply example_linear.
Qed.

Theorem example_limit : example_converges.
Proof.
  intros p Hp vi run With; destruct example_assumptions as (Complete & All & _).
  specialize (All p Hp); pose proof All as (Smooth & Set_ & Solvable & _ & Hμ & _).
  assert (both_converge_to_a_solution) as (u & Solves & Limit & _).
  { destruct With as [With | [With | [With | With]]].
    - exact (korpelevich_converges _ (korpelevich_is_safe Set_ Smooth Hμ) With All Complete).
    - exact (korpelevich_converges _ (improved_korpelevich_is_safe Set_ Smooth Hμ)
        With All Complete).
    - exact (popov_converges _ (popov_is_safe Set_ Smooth Hμ) With All Complete).
    - exact (popov_converges _ (improved_popov_is_safe Set_ Smooth Hμ) With All Complete). }
  assert (Origin : u = P_star u).
  { apply norm_zero; rewrite <- (norm_same u); now apply (@dist_le vi). }
  revert Limit; apply Un_cv_ext; intros k; rewrite Origin; unfold norm; f_equal; simpl; ring.
Qed.
